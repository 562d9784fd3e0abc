site_name: emoframe
site_description: Benchmarks of EEG decoders, with scores that hold up.
# So that the built pages also open from a folder, with no server.
use_directory_urls: false
exclude_docs: scripts/
theme:
  name: material
  font: false
  palette: {primary: blue grey, accent: blue}
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.follow]
extra_css: [style.css]
validation:
  omitted_files: warn
  anchors: warn
hooks: [docs/scripts/reference.py]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/scripts/docstrings.py]
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
markdown_extensions:
  - admonition
  - attr_list
  - pymdownx.highlight
  - pymdownx.snippets:
      base_path: !relative $config_dir
      check_paths: true
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 2}
nav:
  - Home: index.md
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/audit-a-script.md
      - tutorials/your-network.md
      - tutorials/new-headset.md
      - tutorials/going-live.md
      - gallery.md
  - Guides:
      - Scores that hold up:
          - pitfalls.md
          - evaluations.md
          - scores.md
          - audit.md
          - report.md
          - comparing.md
      - Data:
          - recordings.md
          - arrays.md
          - cleaning.md
          - datasets.md
          - moabb-datasets.md
      - Decoders:
          - features.md
          - networks.md
          - ratings.md
          - calibration.md
          - label-trees.md
      - Further questions:
          - importance.md
          - headsets.md
          - learning-curves.md
      - Beyond the benchmark:
          - live.md
          - plugins.md
      - The five papers:
          - apicella2021: papers/apicella2021.md
          - iacoviello2015: papers/iacoviello2015.md
          - staffa2023: papers/staffa2023.md
          - leoni2021: papers/leoni2021.md
          - spuler2015: papers/spuler2015.md
  - Reference:
      - study.md
      - Components: components.md
      - Python API: api.md
      - glossary.md
      - performance.md
      - limits.md
