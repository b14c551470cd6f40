project:
  type: website
  render: ["report/index.qmd", "report/*.qmd", "README.md", "docs/*.md"]
  pre-render: report/support/prepare.py
  resources: [report/generated/charts.js, "report/generated/*.whl", "report/assets/*.js"]

website:
  title: macrochem
  description: Microbial biomass yield and cell weight with honest uncertainty
  # To link the site to its source, remove the # below and add the repository's address.
  # repo-url:
  page-navigation: true
  bread-crumbs: false
  sidebar:
    style: docked
    search: true
    contents:
      - text: Overview
        href: report/index.qmd
      - text: Install
        href: report/install.qmd
      - text: Method
        href: report/method.qmd
      - section: Simulated studies
        contents:
          - text: Constant cell weight
            href: report/scenario1.qmd
          - text: A false optimum
            href: report/scenario2.qmd
          - text: Comparing hypotheses
            href: report/hypotheses.qmd
          - text: An assay that is 2% off
            href: report/calibration.qmd
          - text: Different days
            href: report/days.qmd
          - text: Other chemistry
            href: report/chemistry.qmd
          - text: Trends, plans, co-cultures
            href: report/extensions.qmd
          - text: Explorer
            href: report/explorer.qmd
      - section: Real cultures
        contents:
          - text: Yeast in a chemostat
            href: report/yeast.qmd
          - text: Three methanogens
            href: report/methanogens.qmd
          - text: E. coli over time
            href: report/ecoli.qmd
          - text: Maintenance
            href: report/maintenance.qmd
          - text: Scoreboard
            href: report/scoreboard.qmd
      - text: Validation and limits
        href: report/validation.qmd
      - text: Conclusion
        href: report/conclusion.qmd
      - section: Manual
        contents:
          - text: In brief
            href: README.md
          - text: Your own data
            href: docs/your-data.md
          - text: With no reaction
            href: docs/no-reaction.md
          - text: Chemistry
            href: docs/chemistry.md
          - text: Bottles
            href: docs/bottles.md
          - text: Time courses
            href: docs/time-courses.md
          - text: Chemostats
            href: docs/chemostats.md
          - text: Reactors
            href: docs/reactors.md
          - text: The model
            href: docs/model.md
          - text: Checks and planning
            href: docs/analysis.md
          - text: Differences
            href: docs/differences.md
          - text: Energetics and units
            href: docs/energetics.md
          - text: Widgets and the app
            href: docs/widgets.md
          - text: Teaching the workshop
            href: docs/workshop.md
          - text: Publishing
            href: docs/publishing.md
      - section: Reference
        contents:
          - text: The study file
            href: docs/study-file.md
          - text: Tables and units
            href: docs/tables.md
          - text: Commands
            href: docs/commands.md
          - text: Python interface
            href: docs/api.md
          - text: PyMC and ArviZ
            href: docs/pymc.md
          - text: Benchmarks
            href: docs/validation.md
          - text: Performance
            href: docs/performance.md
          - text: Development
            href: docs/development.md

jupyter: python3
bibliography: report/references.bib
filters:
  - at: pre-ast
    path: report/support/manual.lua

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
        <script src="/report/assets/tables.js"></script>
        <script src="/report/assets/anchors.js"></script>
        <script src="/report/assets/install.js"></script>
