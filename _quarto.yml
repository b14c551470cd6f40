project:
  type: website
  render: ["report/index.qmd", "report/*.qmd"]
  pre-render: report/support/write_script.py
  resources: [report/generated/charts.js]

website:
  title: macrochem
  description: Microbial biomass yield and cell weight from start and end measurements
  page-navigation: true
  bread-crumbs: false
  sidebar:
    style: docked
    search: true
    contents:
      - text: Overview
        href: report/index.qmd
      - text: Method
        href: report/method.qmd
      - section: Case studies
        contents:
          - text: Constant cell weight
            href: report/scenario1.qmd
          - text: A false optimum
            href: report/scenario2.qmd
          - text: Comparing hypotheses
            href: report/hypotheses.qmd
          - text: Other chemistry
            href: report/chemistry.qmd
          - text: Yeast in a chemostat
            href: report/yeast.qmd
          - text: Trends, plans, co-cultures
            href: report/extensions.qmd
      - text: Validation and limits
        href: report/validation.qmd
      - text: Explorer
        href: report/explorer.qmd

jupyter: python3
bibliography: report/references.bib

format:
  html:
    theme: [cosmo, report/assets/site.scss]
    css: report/generated/charts.css
    toc: true
    code-fold: true
    tbl-colwidths: false
    # MathJax and KaTeX would come from the network.
    html-math-method: mathml
    include-in-header:
      text: |
        <link rel="icon" href="data:,">
        <script src="/report/generated/charts.js"></script>
