package io.coreraid.cli.internal.console;

import static java.util.Objects.requireNonNull;

import io.coreraid.store.internal.env.Progress;
import java.io.PrintStream;
import java.time.Duration;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarConsumer;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** A progress bar on stderr, which appears only if the work lasts longer than a given delay. */
public final class ProgressDisplay implements Progress, AutoCloseable {

  private final String task;
  private final @Nullable PrintStream screen;
  private final long showAtNanos;
  private @Nullable ProgressBar bar;
  private long expected;
  private long done;
  private boolean countsBytes = true;

  /** Shows nothing if {@code screen} is null. */
  public ProgressDisplay(String task, @Nullable PrintStream screen, Duration delay) {
    this.showAtNanos = System.nanoTime() + delay.toNanos();
    this.task = task;
    this.screen = screen;
  }

  /** For work that is counted in steps of its own. */
  public synchronized ProgressDisplay withoutUnit() {
    countsBytes = false;
    return this;
  }

  @Override
  public synchronized void expect(long bytes) {
    expected += bytes;
  }

  @Override
  public synchronized void advance(long bytes) {
    done += bytes;
    if (bar == null && screen != null && System.nanoTime() - showAtNanos >= 0) {
      bar =
          new ProgressBarBuilder()
              .setTaskName(task)
              .setStyle(ProgressBarStyle.ASCII)
              .setUnit(countsBytes ? " MiB" : "", countsBytes ? 1 << 20 : 1)
              .setInitialMax(expected > 0 ? expected : -1)
              .setUpdateIntervalMillis(200)
              .setConsumer(new Line(screen))
              .build();
    }
    if (bar != null) {
      bar.maxHint(expected > 0 ? Math.max(expected, done) : -1).stepTo(done);
    }
  }

  @Override
  public synchronized void close() {
    if (bar != null) {
      bar.close();
      bar = null;
      requireNonNull(screen).print("\033[K");
    }
  }

  /** Leaves the cursor at the start of the line, so that a warning takes the bar's place. */
  private record Line(PrintStream screen) implements ProgressBarConsumer {
    @Override
    public int getMaxRenderedLength() {
      return 79;
    }

    @Override
    public void accept(String rendered) {
      screen.print("\033[K" + rendered + "\r");
    }

    @Override
    public void close() {}
  }
}
