package io.coreraid.blocks.internal.group;

import static org.assertj.core.api.Assertions.assertThat;

import io.coreraid.blocks.internal.extent.ExtentId;
import io.coreraid.codec.model.Cell;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class RecentExtentsTest {
  @Test
  void dropsTheLeastRecentlyUsedOnceItIsFull() {
    RecentExtents recent = new RecentExtents(30);
    IntStream.range(0, 3).forEach(i -> recent.keep(id(i), new byte[10]));
    recent.find(id(0));

    recent.keep(id(3), new byte[10]);

    assertThat(IntStream.range(0, 4).filter(i -> recent.find(id(i)) != null))
        .containsExactly(0, 2, 3);
  }

  @Test
  void whatIsForgottenOrKeptTwiceTakesNoRoom() {
    RecentExtents recent = new RecentExtents(20);
    recent.keep(id(0), new byte[10]);
    recent.keep(id(0), new byte[10]);
    recent.keep(id(1), new byte[10]);
    recent.forget(id(1));

    recent.keep(id(2), new byte[10]);

    assertThat(IntStream.range(0, 3).filter(i -> recent.find(id(i)) != null)).containsExactly(0, 2);
  }

  private static ExtentId id(int number) {
    return new ExtentId(0, new Cell(0, 0), number);
  }
}
