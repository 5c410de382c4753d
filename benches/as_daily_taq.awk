# Writes the files of `saltus simulate` in the layout of Daily TAQ's trades, or with kind=quotes of its quotes.
BEGIN {
  OFS = "|"
  srand(1)
  split("N N N N P T Z K D D", exchanges, " ")
  split("@   ,@   ,@  I,@  I,@F  ,@F I,@F I,@   ,@4 W,@ TI", conditions, ",")
  if (kind == "trades") {
    print "Time|Exchange|Symbol|Sale Condition|Trade Volume|Trade Price|Trade Stop Stock Indicator",
      "Trade Correction Indicator|Sequence Number|Trade Id|Source of Trade|Trade Reporting Facility",
      "Participant Timestamp|Trade Reporting Facility TRF Timestamp|Trade Through Exempt Indicator"
  } else {
    print "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition|Sequence_Number",
      "National_BBO_Ind|Source_Of_Quote|Participant_Timestamp"
  }
}

function one_of(count) { return 1 + int(count * rand()) }

FNR > 1 {
  clock = substr($1, 12)
  gsub(/[:.]/, "", clock)
  clock = substr(clock "000000000", 1, 12) sprintf("%03d", one_of(999))
  if (kind == "trades") {
    print clock, exchanges[one_of(10)], $2, conditions[one_of(10)], $4, $3, "N", sprintf("%02d", $6), NR, FNR, "C", "", clock, "", 0
  } else {
    print clock, "N", $2, $3, one_of(20), sprintf("%.2f", $3 + 0.01 * one_of(3)), one_of(20), "R", NR, "A", "C", clock
  }
}
