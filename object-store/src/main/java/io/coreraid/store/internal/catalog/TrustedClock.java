package io.coreraid.store.internal.catalog;

import io.coreraid.store.internal.env.SteadyClock;
import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.InstantSource;
import java.util.Collections;
import java.util.List;
import java.util.Map;

/**
 * The time as far as it can be believed. It follows the wall clock while that agrees with the time
 * that has passed. After a jump it goes on from before the jump, until the clock is set right or
 * has kept its new time for {@link #PROBATION}. The time for which the machine was off is unknown,
 * and so counts as a jump.
 */
public record TrustedClock(LocalState state, InstantSource wall) {
  private static final Duration PROBATION = Duration.ofDays(3);
  private static final long SLACK_MILLIS = 300_000;

  /** The mark is written no more often than this, unless the clock has jumped. */
  private static final long MARK_MILLIS = 60_000;

  /** Never later than the wall clock or the trusted time, so nothing expires early. */
  public Instant earliest() throws IOException {
    Instant now = wall.instant();
    return Collections.min(List.of(now, trusted(now)));
  }

  /** Never earlier than the wall clock or the trusted time, so nothing is made to look old. */
  public Instant latest() throws IOException {
    Instant now = wall.instant();
    return Collections.max(List.of(now, trusted(now)));
  }

  /** Records the trusted time. Call it now and then, outside any read of the catalog. */
  public void advance() throws IOException {
    if (wall instanceof SteadyClock steady) {
      Instant now = wall.instant();
      long time = trusted(now).toEpochMilli();
      long doubted = state.mark(LocalState.Mark.CLOCK_DOUBTED);
      long since = time == now.toEpochMilli() ? 0 : doubted == 0 ? time : doubted;
      if (since != doubted
          || Math.abs(time - state.mark(LocalState.Mark.CLOCK_TIME)) > MARK_MILLIS) {
        SteadyClock.Uptime uptime = steady.uptime();
        state.setMarks(
            Map.of(
                LocalState.Mark.CLOCK_TIME,
                time,
                LocalState.Mark.CLOCK_BOOT,
                uptime.boot(),
                LocalState.Mark.CLOCK_UPTIME,
                uptime.millis(),
                LocalState.Mark.CLOCK_DOUBTED,
                since));
      }
    }
  }

  private Instant trusted(Instant now) throws IOException {
    long marked = wall instanceof SteadyClock ? state.mark(LocalState.Mark.CLOCK_TIME) : 0;
    if (marked == 0) {
      return now;
    }
    SteadyClock.Uptime uptime = ((SteadyClock) wall).uptime();
    boolean sameBoot = uptime.boot() == state.mark(LocalState.Mark.CLOCK_BOOT);
    long expected =
        marked
            + Math.max(
                0, uptime.millis() - (sameBoot ? state.mark(LocalState.Mark.CLOCK_UPTIME) : 0));
    long doubted = state.mark(LocalState.Mark.CLOCK_DOUBTED);
    return Math.abs(now.toEpochMilli() - expected) <= SLACK_MILLIS
            || (doubted > 0 && expected - doubted >= PROBATION.toMillis())
        ? now
        : Instant.ofEpochMilli(expected);
  }
}
