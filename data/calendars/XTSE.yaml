name: Toronto Stock Exchange
timezone: America/Toronto
known: 2013..2027
suffixes: [TO]
hours:
  - {open: "09:30", close: "16:00"}
days:
  - {name: New Year's Day, on: [01-01], weekend: next}
  - {name: Family Day, on: [mon 02-15]}
  - {name: Good Friday, on: [easter-2]}
  - {name: Victoria Day, on: [mon 05-18]}
  - {name: Canada Day, on: [07-01], weekend: next}
  - {name: Civic Holiday, on: [mon 08-01]}
  - {name: Labour Day, on: [mon 09-01]}
  - {name: Thanksgiving, on: [mon 10-08]}
  - {name: Christmas, on: [12-25, 12-26], weekend: next}
  - {name: Christmas Eve, on: [12-24], close: "13:00"}
