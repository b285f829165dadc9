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
            heading_level: 2
not_in_nav: |
  /examples/
  /results/
nav:
  - README.md
