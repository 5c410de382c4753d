name: Tokyo Stock Exchange
timezone: Asia/Tokyo
known: 2013..2027
suffixes: [T, JP]
hours:
  - {open: "09:00", close: "15:00", breaks: [["11:30", "12:30"]]}
  - {from: 2024-11-05, open: "09:00", close: "15:30", breaks: [["11:30", "12:30"]]}
days:
  - {name: New Year, on: [01-01..01-03, 12-31]}
  - {name: Coming of Age Day, on: [mon 01-08]}
  - {name: National Foundation Day, on: [02-11], weekend: after_sunday}
  - {name: Emperor's Birthday, on: [12-23], years: ..2018, weekend: after_sunday}
  - {name: Emperor's Birthday, on: [02-23], years: 2020.., weekend: after_sunday}
  - {name: Vernal equinox, on: [03-21], not_in: [2013, 2016, 2017, 2020, 2021, 2024, 2025, 2026], weekend: after_sunday}
  - {name: Vernal equinox, on: [2013-03-20, 2016-03-20, 2017-03-20, 2020-03-20, 2021-03-20, 2024-03-20, 2025-03-20, 2026-03-20], weekend: after_sunday}
  - {name: Golden Week, on: [04-29, 05-03..05-05], weekend: after_sunday}
  - {name: Marine Day and Sports Day, on: [mon 07-15, mon 10-08], not_in: [2020, 2021]}
  - {name: Mountain Day, on: [08-11], years: 2016.., not_in: [2020, 2021], weekend: after_sunday}
  - {name: Respect for the Aged Day, on: [mon 09-15]}
  - {name: Autumnal equinox, on: [09-23], not_in: [2016, 2020, 2024], weekend: after_sunday}
  - {name: Autumnal equinox, on: [2016-09-22, 2020-09-22, 2024-09-22], weekend: after_sunday}
  - {name: Culture Day and Labour Thanksgiving, on: [11-03, 11-23], weekend: after_sunday}
  - {name: Between two holidays, on: [2015-09-22, 2026-09-22]}
  - {name: Enthronement, on: [2019-04-30..2019-05-02, 2019-10-22]}
  - {name: Holidays moved for the Olympic Games, on: [2020-07-23, 2020-07-24, 2020-08-10, 2021-07-22, 2021-07-23, 2021-08-09]}
  - {name: System failure, on: [2020-10-01]}
