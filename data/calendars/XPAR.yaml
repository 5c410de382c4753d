name: Euronext Paris
timezone: Europe/Paris
known: 2013..2027
suffixes: [PA]
hours:
  - {open: "09:00", close: "17:30"}
days:
  - {name: New Year's Day, on: [01-01]}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Labour Day, on: [05-01]}
  - {name: Christmas, on: [12-25, 12-26]}
  - {name: Christmas Eve and New Year's Eve, on: [12-24, 12-31], close: "14:05"}
