package io.coreraid.testing;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Clients that put, patch, append to, read and delete objects which share groups. Each owns two
 * objects and reads everyone's. A read must give one whole version, no older than the last that was
 * acknowledged when it began.
 */
public final class Crowd implements AutoCloseable {
  private static final int CLIENTS = 32;

  /** An object's versions, null while it is absent. The last may be unacknowledged. */
  private static final class History {
    final List<byte[]> versions =
        Collections.synchronizedList(new ArrayList<>(Collections.singleton(null)));
    volatile int acknowledged;

    int indexOf(byte[] found, int oldest) {
      return IntStream.range(oldest, versions.size())
          .filter(i -> Arrays.equals(versions.get(i), found))
          .findFirst()
          .orElse(-1);
    }
  }

  public final AtomicLong changes = new AtomicLong();

  private final List<History> histories = Stream.generate(History::new).limit(2 * CLIENTS).toList();
  private final ExecutorService threads = Executors.newFixedThreadPool(CLIENTS);
  private final List<Future<?>> running = new ArrayList<>();
  private volatile boolean stopping;
  private volatile boolean serviceMayDie;

  public void start(Caller caller, long seed) {
    stopping = false;
    serviceMayDie = false;
    for (int client = 0; client < CLIENTS; client++) {
      int id = client;
      running.add(threads.submit(() -> work(caller, id, new Random(seed * CLIENTS + id))));
    }
  }

  /** Waits for this many more acknowledged changes, or throws what stopped a client. */
  public void awaitChanges(int count) throws Exception {
    long target = changes.get() + count;
    Served.eventually()
        .until(() -> changes.get() >= target || running.stream().anyMatch(Future::isDone));
    if (running.stream().anyMatch(Future::isDone)) {
      stop();
    }
  }

  /** From now on a lost connection stops a client, and is no failure. */
  public void expectDeath() {
    serviceMayDie = true;
  }

  public void stop() throws Exception {
    stopping = true;
    for (Future<?> client : running) {
      client.get();
    }
    running.clear();
  }

  /** Each object is as last acknowledged, or as the one change that got no answer left it. */
  public void verify(Caller caller) throws Exception {
    for (int object = 0; object < histories.size(); object++) {
      History history = histories.get(object);
      history.acknowledged = read(caller, object);
      history.versions.subList(history.acknowledged + 1, history.versions.size()).clear();
    }
  }

  /**
   * The former versions of a quiet store, as {@link Rig#contents} gives them, are the last that
   * were replaced.
   */
  public void verifyFormer(Map<String, byte[]> contents) {
    for (int object = 0; object < histories.size(); object++) {
      List<byte[]> all = histories.get(object).versions;
      List<byte[]> former =
          all.subList(0, all.size() - 1).stream().filter(Objects::nonNull).toList();
      for (int age = 1; age <= Math.min(2, former.size()); age++) {
        assertThat(
                Arrays.equals(
                    contents.get("crowd/" + object + "@" + age), former.get(former.size() - age)))
            .as("object %d, %d back", object, age)
            .isTrue();
      }
    }
  }

  private boolean work(Caller caller, int client, Random random) throws Exception {
    try {
      while (!stopping) {
        change(caller, client + CLIENTS * random.nextInt(2), random);
        read(caller, random.nextInt(histories.size()));
      }
    } catch (IOException e) {
      if (!serviceMayDie) {
        throw e;
      }
    }
    return true;
  }

  private void change(Caller caller, int object, Random random) throws Exception {
    History history = histories.get(object);
    byte[] old = history.versions.get(history.acknowledged);
    String path = " /default/crowd/" + object;
    int dice = random.nextInt(20);
    byte[] next;
    Caller.Wire request;
    if (old == null || dice < 5) {
      next =
          Noise.bytes(
              random.nextLong(), 1 + random.nextInt(random.nextInt(12) == 0 ? 1_500_000 : 60_000));
      request = caller.sign("PUT" + path, next);
    } else if (dice < 17) {
      int offset = dice < 14 ? random.nextInt(old.length) : old.length;
      byte[] patch = Noise.bytes(random.nextLong(), 1 + random.nextInt(9000));
      next = Arrays.copyOf(old, Math.max(old.length, offset + patch.length));
      System.arraycopy(patch, 0, next, offset, patch.length);
      request =
          dice < 14
              ? caller.sign(
                  "PATCH" + path,
                  patch,
                  "Content-Range",
                  "bytes " + offset + "-" + (offset + patch.length - 1) + "/*")
              : caller.sign("PATCH" + path + "?append", patch);
    } else {
      next = null;
      request = caller.sign("DELETE" + path, new byte[0]);
    }
    history.versions.add(next);
    request.send().ok();
    history.acknowledged = history.versions.size() - 1;
    changes.incrementAndGet();
  }

  private int read(Caller caller, int object) throws Exception {
    History history = histories.get(object);
    int oldest = history.acknowledged;
    Caller.Answer answer = caller.get("/default/crowd/" + object);
    int version = history.indexOf(answer.status() == 404 ? null : answer.ok().bytes(), oldest);
    assertThat(version)
        .as("the version of object %d, which was at %d", object, oldest)
        .isNotNegative();
    return version;
  }

  @Override
  public void close() {
    stopping = true;
    threads.shutdownNow();
  }
}
