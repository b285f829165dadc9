site_name: trimfill
site_description: Trim-and-fill and publication bias tests, for one meta-analysis or a whole database
strict: true
hooks: [docs/site.py]
exclude_docs: site.py
validation:
  anchors: warn
  omitted_files: warn
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
markdown_extensions:
  - toc:
      permalink: true
  - pymdownx.superfences:
      custom_fences:
        - name: mermaid
          class: mermaid
          format: !!python/name:pymdownx.superfences.fence_code_format
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            show_root_heading: true
            show_source: false
            heading_level: 3
not_in_nav: |
  /examples/
  /results/
nav:
  - README.md
  - Start:
      - docs/installing.md
      - docs/tutorial.md
      - docs/glossary.md
  - Data:
      - docs/inputs.md
      - docs/file-formats.md
      - docs/effect-sizes.md
      - docs/cochrane-data.md
      - docs/fields.md
  - Running:
      - docs/settings.md
      - docs/report.md
      - docs/outputs.md
      - docs/clusters.md
      - docs/performance.md
      - docs/api.md
  - Statistics:
      - docs/methods.md
      - docs/control.md
      - docs/adjustments.md
      - docs/model-average.md
      - docs/simulations.md
      - results/findings/README.md
  - Developing:
      - CONTRIBUTING.md
      - docs/architecture.md
