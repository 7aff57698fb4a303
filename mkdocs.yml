site_name: paddyflux
site_description: A country's methane emission from rice paddies, with an uncertainty that holds up
use_directory_urls: false
exclude_docs: |
  /site/
  /published/
  /world/
theme:
  name: material
  font: false
  palette: {primary: teal}
  features: [navigation.sections, content.code.copy]
hooks: [docs/site/pages.py]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as in a repository's view of these pages.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [pipeline]
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warnings: false}
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_source: false
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Inputs:
      - recipes.md
      - countries.md
      - fetch.md
      - statistics.md
      - time-series.md
      - files.md
      - grids.md
      - weather.md
      - plausibility.md
  - Models:
      - models.md
      - empirical.md
      - ipcc.md
      - ch4mod.md
      - dndc-rice.md
      - dndc-rice-accuracy.md
      - dndc-rice-parameters.md
      - fields.md
      - measured-days.md
  - Uncertainty:
      - uncertainty.md
      - calibration.md
      - validation.md
      - published.md
  - Results:
      - submission.md
      - outputs.md
      - scenarios.md
      - world.md
  - Running:
      - clusters.md
      - performance.md
      - python.md
      - datasets.md
  - Reference:
      - glossary.md
      - commands.md
      - api.md
      - architecture.md
      - references.md
