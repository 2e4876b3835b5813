#include "engines/elements/element_maker.hpp"

#include <gtest/gtest.h>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

TEST(ElementMaker, SharesMapsButKeepsNoneThatAreOutOfUse) {
  const QuadraticModel model(example("lq/position_limit").problem);
  ElementMaker maker(model);
  Element first = maker(0, 0.25);
  const Matrix end = first.maps->end;
  const std::weak_ptr<const ElementMaps> maps = first.maps;
  maker(0.25, 0.3);
  EXPECT_EQ(maker(0.5, 0.75).maps, first.maps);
  first = {};
  EXPECT_TRUE(maps.expired());
  EXPECT_EQ(maker(0.5, 0.75).maps->end, end);
}

}  // namespace
}  // namespace rachford::test
