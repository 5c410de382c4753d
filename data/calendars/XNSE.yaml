name: National Stock Exchange of India
timezone: Asia/Kolkata
known: 2013..2026
suffixes: [NS]
hours:
  - {open: "09:15", close: "15:30"}
days_of: XBOM
