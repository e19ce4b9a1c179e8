site_name: skmort
site_description: Mortality modelling in the scikit-learn style
use_directory_urls: false # so that the built site opens from disk
exclude_docs: "*.py"

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

nav:
  - Start here:
      - index.md
      - tutorial.md
      - data.md
      - from-r.md
  - Guides by task:
      - files.md
      - command-line.md
      - life-tables.md
      - backtesting.md
      - uncertainty.md
      - valuation.md
      - fund.md
      - experience.md
      - plausibility.md
      - plots.md
      - custom-models.md
  - Methods:
      - expansion.md
      - graduation.md
      - tails.md
      - auto.md
      - calibration.md
      - relational.md
      - lee-carter.md
      - pck-and-skew-kappa.md
      - cohort-models.md
      - functional-models.md
  - Reference:
      - api/tables.md
      - api/life-tables.md
      - api/transformers.md
      - api/forecasters.md
      - api/evaluation.md
      - api/valuation.md
      - api/plotting.md
      - api/base.md
      - benchmarks.md
      - architecture.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - toc: { permalink: true, toc_depth: 2 }
  - pymdownx.highlight
  - pymdownx.superfences

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            extensions: [docs/docstrings.py]
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
