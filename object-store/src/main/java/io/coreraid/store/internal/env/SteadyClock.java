package io.coreraid.store.internal.env;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Instant;
import java.time.InstantSource;

/** A wall clock that can also say how much time has really passed, whatever it was set to. */
public interface SteadyClock extends InstantSource {
  SteadyClock SYSTEM =
      new SteadyClock() {
        @Override
        public Instant instant() {
          return Instant.now();
        }

        @Override
        public Uptime uptime() {
          return Uptime.now();
        }
      };

  Uptime uptime();

  /** The time since a start, which {@code boot} tells apart from other starts. */
  record Uptime(long boot, long millis) {
    private static final Uptime FIRST = read();
    private static final long FIRST_NANOS = System.nanoTime();

    private static Uptime now() {
      return new Uptime(FIRST.boot, FIRST.millis + (System.nanoTime() - FIRST_NANOS) / 1_000_000);
    }

    private static Uptime read() {
      try {
        String seconds = Files.readString(Path.of("/proc/uptime"));
        return new Uptime(
            Files.readString(Path.of("/proc/sys/kernel/random/boot_id")).hashCode(),
            (long) (1000 * Double.parseDouble(seconds.substring(0, seconds.indexOf(' ')))));
      } catch (IOException notLinux) {
        return new Uptime(System.nanoTime(), 0);
      }
    }
  }
}
