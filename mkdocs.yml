site_name: mghdist
site_description: Sketch sequence files of any size, and compare the sketches
site_dir: build/site
strict: true
use_directory_urls: false # so that the site also opens from a folder

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, search.highlight]

extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - attr_list
  - pymdownx.superfences
  - toc: {permalink: true}

hooks: [docs/hooks/command_reference.py]
exclude_docs: hooks/

plugins:
  - search
  - mkdocstrings:
      custom_templates: docs/templates
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            extensions: [docs/hooks/shared_keywords.py]
            heading_level: 3
            members: false # a class's entry names its public members
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature: false # the list of parameters has their types and defaults
            show_source: false

nav:
  - Start: index.md
  - Tutorials:
      - tutorials/isolates.md
      - tutorials/metagenomes.md
      - tutorials/cohort.md
      - tutorials/bins.md
  - Jobs:
      - inputs.md
      - comparing.md
      - identity.md
      - qc.md
      - screening.md
      - strains.md
      - taxonomy.md
      - dereplicating.md
      - aligning.md
      - reports.md
      - databases.md
      - choosing-a-sampler.md
  - Many machines:
      - clusters.md
      - slurm.md
      - kubernetes.md
      - object-storage.md
  - Reference:
      - commands.md
      - api.md
      - reference.md
      - formats.md
  - How it works:
      - real-reads.md
      - algorithms.md
      - performance.md
      - architecture.md
