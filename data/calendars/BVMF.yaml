name: B3 São Paulo
timezone: America/Sao_Paulo
known: 2013..2027
suffixes: [SA]
hours:
  - {open: "10:00", close: "17:00"}
  - {from: 2019-11-04, open: "10:00", close: "18:00"}
days:
  - {name: National holidays, on: [01-01, 04-21, 05-01, 09-07, 10-12, 11-02, 11-15, 12-24, 12-25]}
  - {name: Carnival, on: [easter-48, easter-47]}
  - {name: Good Friday and Corpus Christi, on: [easter-2, easter+60]}
  - {name: Holidays of São Paulo, on: [01-25, 07-09], years: ..2021, not_in: [2020]}
  - {name: Black Awareness Day, on: [11-20], not_in: [2020, 2021, 2022, 2023]}
  - {name: Last weekday of the year, on: [12-31], weekend: previous}
  - {name: Football World Cup, on: [2014-06-12]}
  - {name: Ash Wednesday, on: [easter-46], years: 2016.., open: "13:00"}
