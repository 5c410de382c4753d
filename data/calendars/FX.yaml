name: Currencies
timezone: America/New_York
hours:
  - {open: "17:00", close: "17:00"}
days:
  - {name: Christmas and New Year's Day, on: [12-25, 01-01], trading: optional}
