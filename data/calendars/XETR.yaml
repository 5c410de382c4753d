name: Xetra
timezone: Europe/Berlin
known: 2004..2027
suffixes: [DE]
hours:
  - {open: "09:00", close: "17:30"}
days:
  - {name: New Year's Day, on: [01-01]}
  - {name: Good Friday and Easter Monday, on: [easter-2, easter+1]}
  - {name: Labour Day, on: [05-01]}
  - {name: Christmas and New Year's Eve, on: [12-24..12-26, 12-31]}
  - {name: Whit Monday, on: [easter+50], years: 2015..2021}
  - {name: Whit Monday, on: [2007-05-28]}
  - {name: Day of German Unity, on: [10-03], years: 2014..2021}
  - {name: Reformation Day, on: [2017-10-31]}
  - {name: Last day of the year, on: [12-30], weekend: previous, years: 2010.., close: "14:00"}
