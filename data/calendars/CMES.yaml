name: CME Globex
timezone: America/Chicago
known: 2013..2027
suffixes: [CME]
hours:
  - {open: "17:00", close: "16:00"}
days:
  - {name: New Year's Day, on: [01-01], weekend: after_sunday}
  - {name: Good Friday, on: [easter-2]}
  - {name: Christmas, on: [12-25], weekend: nearest}
  - {name: Mourning for a president, on: [2018-12-05, 2025-01-09]}
  - {name: Monday holidays, on: [mon 01-15, mon 02-15, mon 05-25, mon 09-01], close: "12:00"}
  - {name: Juneteenth, on: [06-19], weekend: nearest, years: 2022.., close: "12:00"}
  - {name: Independence Day, on: [07-04], weekend: nearest, close: "12:00"}
  - {name: Thanksgiving and Christmas Eve, on: [thu 11-22, fri 11-23, 12-24], close: "12:00"}
