name: Australian Securities Exchange
timezone: Australia/Sydney
known: 2013..2027
suffixes: [AX]
hours:
  - {open: "10:00", close: "16:00"}
days:
  - {name: New Year's Day and Australia Day, on: [01-01, 01-26], weekend: next}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Anzac Day, on: [04-25]}
  - {name: The monarch's birthday, on: [mon 06-08]}
  - {name: Christmas, on: [12-25, 12-26], weekend: next}
  - {name: Day of mourning, on: [2022-09-22]}
  - {name: Christmas Eve and New Year's Eve, on: [12-24, 12-31], weekend: previous, not_in: [2022], close: "14:10"}
