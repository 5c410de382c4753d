name: New York Stock Exchange
timezone: America/New_York
known: 1996..2027
suffixes: [US]
hours:
  - {open: "09:30", close: "16:00"}
days:
  - {name: Attacks of September 11, on: [2001-09-11..2001-09-14]}
  - {name: Hurricane Sandy, on: [2012-10-29, 2012-10-30]}
  - {name: Mourning for a president, on: [2004-06-11, 2007-01-02, 2018-12-05, 2025-01-09]}
  - {name: New Year's Day, on: [01-01], weekend: after_sunday}
  - {name: Martin Luther King Day, on: [mon 01-15], years: 1998..}
  - {name: Washington's Birthday, on: [mon 02-15]}
  - {name: Good Friday, on: [easter-2]}
  - {name: Memorial Day, on: [mon 05-25]}
  - {name: Juneteenth, on: [06-19], weekend: nearest, years: 2022..}
  - {name: Independence Day, on: [07-04], weekend: nearest}
  - {name: Labor Day, on: [mon 09-01]}
  - {name: Thanksgiving, on: [thu 11-22]}
  - {name: Christmas, on: [12-25], weekend: nearest}
  - {name: Before Independence Day, on: [07-03], weekdays: [Mon, Tue, Thu], close: "13:00"}
  - {name: Before a Thursday Independence Day, on: [07-03], weekdays: [Wed], years: 2013.., close: "13:00"}
  - {name: After a Thursday Independence Day, on: [07-05], weekdays: [Fri], years: ..2012, close: "13:00"}
  - {name: After Thanksgiving and Christmas Eve, on: [fri 11-23, 12-24], close: "13:00"}
  - {name: Friday after Christmas, on: [1997-12-26, 2003-12-26], close: "13:00"}
  - {name: Turn of the millennium, on: [1999-12-31], close: "13:00"}
