-- For Word, Quarto puts each figure and table inside a table of one cell. Journals want them bare.

local function styled(blocks, name)
  return pandoc.Div(blocks, { ["custom-style"] = name })
end

-- Each column keeps room for its longest word. What is left goes to the columns that would wrap.
local function share_width(tbl)
  local LINE, least, most, needed, wanted = 90, {}, {}, 0, 0
  for _, rows in ipairs({ tbl.head.rows, tbl.bodies[1] and tbl.bodies[1].body or {} }) do
    for _, row in ipairs(rows) do
      for i, cell in ipairs(row.cells) do
        local text = pandoc.utils.stringify(cell.contents)
        most[i] = math.max(most[i] or 2, math.min(utf8.len(text) + 2, 70))
        least[i] = least[i] or 2
        for word in text:gmatch("[^ ]+") do least[i] = math.max(least[i], math.min(utf8.len(word), 24) + 2) end
      end
    end
  end
  for i in ipairs(least) do needed, wanted = needed + least[i], wanted + most[i] - least[i] end
  local share = math.max(0, math.min(1, (LINE - needed) / math.max(wanted, 1)))
  for i in ipairs(least) do
    tbl.colspecs[i] = { tbl.colspecs[i][1], (least[i] + share * (most[i] - least[i])) / (needed + share * wanted) }
  end
  return tbl
end

function Table(tbl)
  local rows = tbl.bodies[1] and tbl.bodies[1].body or {}
  if #tbl.colspecs > 1 or #tbl.head.rows > 0 or #rows ~= 1 then return share_width(tbl) end
  local inside, is_table = rows[1].cells[1].contents, false
  inside:walk({ Table = function() is_table = true end })
  local function restyle(paragraph)
    local first = paragraph.content[1]
    if first and first.t == "RawInline" and first.text:find("ImageCaption") then
      paragraph.content:remove(1)
      return styled({ pandoc.Para(paragraph.content) }, is_table and "Table Caption" or "Image Caption")
    elseif first and first.t == "Image" then
      return styled({ pandoc.Para(paragraph.content) }, "Figure")
    end
  end
  return inside:walk({ Para = restyle, Plain = restyle })
end

function Header(header)
  if header.identifier == "supplement" then
    return { pandoc.RawBlock("openxml", '<w:p><w:r><w:br w:type="page"/></w:r></w:p>'), header }
  end
end
