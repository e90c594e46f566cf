site_name: Heartwire
site_description: A real-time ECG monitor and lab for research and teaching. Not a medical device.
site_dir: build/site
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another site
extra_css: [site.css]
nav:
  - index.md
  - Tutorials: [tutorials/first-recording.md, tutorials/study.md, tutorials/averaging.md]
  - At the bedside: [monitor.md, study.md, settings.md, simulator.md, ward.md, faults.md, systems.md]
  - Sources: [devices.md, hardware.md, link.md]
  - Afterwards: [review.md, analyze.md, files.md, reports.md, exports.md]
  - Methods and accuracy:
      [beats.md, alarms.md, rhythm.md, hrv.md, hrv-values.md, kubios.md, waves.md, breathing.md, averaging.md]
  - For programs: [python.md, bus.md, recording.md, edits.md]
  - Reference: [glossary.md, settings-reference.md, python-reference.md]
  - For maintainers: [architecture.md, adding-a-stage.md, adding-a-source.md, adding-a-format.md, performance.md]
