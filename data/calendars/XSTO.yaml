name: Nasdaq Stockholm
timezone: Europe/Stockholm
known: 2013..2027
suffixes: [ST]
hours:
  - {open: "09:00", close: "17:30"}
days:
  - {name: New Year's Day and Epiphany, on: [01-01, 01-06]}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Labour Day, on: [05-01]}
  - {name: Ascension, on: [easter+39]}
  - {name: National Day, on: [06-06]}
  - {name: Midsummer Eve, on: [fri 06-19]}
  - {name: Christmas and New Year's Eve, on: [12-24..12-26, 12-31]}
  - {name: Eves of holidays, on: [01-05, easter-3, 04-30, easter+38, fri 10-30], close: "13:00"}
