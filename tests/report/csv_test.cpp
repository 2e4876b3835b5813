#include "report/csv.hpp"

#include <gtest/gtest.h>

namespace rachford {
namespace {

TEST(CsvHeading, LeavesOrdinaryNamesAlone) {
  for (const std::string name : {"x1", "_u", "θ", "推力", "margin", "decay 2", "w(=a)", "e5"}) {
    EXPECT_EQ(csv_heading(name), name);
  }
}

TEST(CsvHeading, GuardsWhatASpreadsheetWouldConvert) {
  for (const std::string name : {"=A1", "+x", "-x", "@x", " =A1", "＝1", "1e3", ".5", "(1)", "$5",
                                 "2024-01-02", "MARCH1", "sep-2", "Oct 4", "TRUE", "#N/A"}) {
    EXPECT_EQ(csv_heading(name), "'" + name);
  }
}

TEST(CsvHeading, QuotesSeparators) {
  EXPECT_EQ(csv_heading("a,b"), "\"a,b\"");
  EXPECT_EQ(csv_heading("a;=b"), "\"a;=b\"");
  EXPECT_EQ(csv_heading("5\" pipe"), "\"'5\"\" pipe\"");
}

}  // namespace
}  // namespace rachford
