name: Markets that never close
timezone: UTC
hours:
  - {open: "00:00", close: "24:00"}
has_weekends: false
