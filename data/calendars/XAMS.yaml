name: Euronext Amsterdam
timezone: Europe/Amsterdam
known: 2013..2027
suffixes: [AS]
hours:
  - {open: "09:00", close: "17:30"}
days_of: XPAR
