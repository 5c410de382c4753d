name: London Stock Exchange
timezone: Europe/London
known: 2013..2027
suffixes: [L, UK]
hours:
  - {open: "08:00", close: "16:30"}
days:
  - {name: New Year's Day, on: [01-01], weekend: next}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Early May bank holiday, on: [mon 05-01], not_in: [2020]}
  - {name: Spring bank holiday, on: [mon 05-25], not_in: [2022]}
  - {name: Summer bank holiday, on: [mon 08-25]}
  - {name: Christmas, on: [12-25, 12-26], weekend: next}
  - {name: Victory in Europe Day, on: [2020-05-08]}
  - {name: Jubilee, on: [2022-06-02, 2022-06-03]}
  - {name: State funeral, on: [2022-09-19]}
  - {name: Coronation, on: [2023-05-08]}
  - {name: Christmas Eve and New Year's Eve, on: [12-24, 12-31], weekend: previous, close: "12:30"}
