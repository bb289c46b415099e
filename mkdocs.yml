# `make docs` builds this into site/. The pages need no network, and only their search box needs a server.
site_name: resilnet
site_description: Design supply networks for cost, environmental impact and resilience
use_directory_urls: false
strict: true

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]

nav:
  - Start: index.md
  - Using resilnet:
      - Tutorial: tutorial.md
      - Commands and Python: usage.md
      - Input: input.md
      - Modelling recipes: recipes.md
      - Hazards: hazards.md
      - Choosing a plan: decisions.md
      - Studies: studies.md
      - Run folders: runs.md
      - Cluster: cluster.md
  - The models:
      - The scenario model: model.md
      - Lead times and foresight: time.md
      - Years, minimums and weights: years.md
      - Provisions: provisions.md
      - Robust location: location.md
      - Papers: papers.md
  - The methods:
      - The search: method.md
      - Evaluator and scorer: evaluator.md
      - Exact fronts and bounds: exact.md
      - Validation: validation.md
      - Benchmarks: benchmarks.md
  - Reference:
      - API: api.md
      - Glossary: glossary.md
      - Architecture: architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

hooks: [scripts/docs_links.py]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false
