name: Borsa Italiana
timezone: Europe/Rome
known: 2013..2027
suffixes: [MI]
hours:
  - {open: "09:00", close: "17:30"}
days:
  - {name: New Year's Day, on: [01-01]}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Labour Day, on: [05-01]}
  - {name: Assumption, on: [08-15]}
  - {name: Christmas and New Year's Eve, on: [12-24..12-26, 12-31]}
