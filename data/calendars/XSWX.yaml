name: SIX Swiss Exchange
timezone: Europe/Zurich
known: 2013..2027
suffixes: [SW, S]
hours:
  - {open: "09:00", close: "17:30"}
days:
  - {name: New Year, on: [01-01, 01-02]}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Labour Day, on: [05-01]}
  - {name: Ascension and Whit Monday, on: [easter+39, easter+50]}
  - {name: National Day, on: [08-01]}
  - {name: Christmas and New Year's Eve, on: [12-24..12-26, 12-31]}
