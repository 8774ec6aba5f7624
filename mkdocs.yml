site_name: pyopeinf
site_description: Off-policy evaluation with confidence intervals, for Python and R
hooks: [tools/site_hooks.py]
watch: [README.md, CHANGELOG.md, CONTRIBUTING.md, pyopeinf]

theme:
  name: material
  font: false # so that pages fetch nothing from elsewhere
  features: [content.code.copy, content.tabs.link, navigation.footer, navigation.sections]
extra_css: [site.css]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - tables
  - toc: { permalink: true, toc_depth: 3 }
  - pymdownx.highlight
  - pymdownx.superfences
  - pymdownx.tabbed: { alternate_style: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true # estimators add their options to their docstrings on import
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_"]
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 2

nav:
  - Home: index.md
  - Begin:
      - Tutorial: tutorial.md
      - Choosing an estimator: choosing.md
      - failures.md
      - glossary.md
  - Analyze:
      - data.md
      - missing.md
      - results.md
      - horizon.md
      - moderators.md
      - comparisons.md
      - rules.md
      - budget.md
      - deploying.md
      - The best of several: selection.md
      - learners.md
      - sensitivity.md
      - simulation.md
  - See it done:
      - vignettes/quickstart.md
      - Drink Less: vignettes/drinkless.md
      - Moderators: vignettes/moderators.md
      - Does tailoring help?: vignettes/tailoring.md
      - vignettes/budget.md
      - Comparing rules: vignettes/selection.md
      - vignettes/paper_simulation.md
      - Continuous states: vignettes/continuous.md
  - Look up:
      - api.md
      - reference.md
      - r.md
      - Data sets: datasets.md
      - methods.md
      - calibration.md
      - performance.md
      - CHANGELOG.md
  - Join in:
      - CONTRIBUTING.md
      - architecture.md
