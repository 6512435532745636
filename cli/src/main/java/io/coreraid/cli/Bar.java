package io.coreraid.cli;

import io.coreraid.store.internal.engine.Progress;
import java.io.PrintStream;
import me.tongfei.progressbar.ProgressBar;
import me.tongfei.progressbar.ProgressBarBuilder;
import me.tongfei.progressbar.ProgressBarConsumer;
import me.tongfei.progressbar.ProgressBarStyle;
import org.jspecify.annotations.Nullable;

/** A progress bar on stderr, which appears only if the work takes a moment. */
final class Bar implements Progress, AutoCloseable {
  private static final long DELAY_NANOS = 300_000_000;

  private final String task;
  private final @Nullable PrintStream screen;
  private final long start = System.nanoTime();
  private @Nullable ProgressBar bar;
  private long expected;
  private long done;

  /** With no screen, it shows nothing. */
  Bar(String task, @Nullable PrintStream screen) {
    this.task = task;
    this.screen = screen;
  }

  @Override
  public synchronized void expect(long bytes) {
    expected += bytes;
  }

  @Override
  public synchronized void advance(long bytes) {
    done += bytes;
    if (bar == null && screen != null && System.nanoTime() - start > DELAY_NANOS) {
      bar =
          new ProgressBarBuilder()
              .setTaskName(task)
              .setStyle(ProgressBarStyle.ASCII)
              .setUnit(" MiB", 1 << 20)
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
    public void close() {
      screen.print("\033[K");
    }
  }
}
