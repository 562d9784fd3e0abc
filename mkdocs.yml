site_name: emoframe
site_description: Benchmarks of EEG decoders, with scores that hold up.
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight:
      noclasses: true
nav:
  - Benchmark your own recordings: index.md
  - Arrays in one call: arrays.md
  - The study file: study.md
  - Evaluations and honest scores: evaluations.md
  - Scores and verdicts: scores.md
  - Ratings as numbers: ratings.md
  - The audit: audit.md
  - The report: report.md
  - Comparing runs: comparing.md
  - Calibration: calibration.md
  - Data:
      - Recordings and devices: recordings.md
      - Cleaning: cleaning.md
      - Emotion data sets and BIDS: datasets.md
      - MOABB's data sets: moabb-datasets.md
  - Methods:
      - Features: features.md
      - Networks: networks.md
      - Which headset is enough?: headsets.md
      - Which bands and channels matter?: importance.md
      - How much data is enough?: learning-curves.md
      - Trees of classifiers: label-trees.md
  - Papers:
      - apicella2021: papers/apicella2021.md
      - iacoviello2015: papers/iacoviello2015.md
      - leoni2021: papers/leoni2021.md
      - spuler2015: papers/spuler2015.md
      - staffa2023: papers/staffa2023.md
  - Live use: live.md
  - Writing a plugin: plugins.md
  - Performance: performance.md
  - The Python API: api.md
