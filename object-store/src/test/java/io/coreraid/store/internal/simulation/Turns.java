package io.coreraid.store.internal.simulation;

import io.coreraid.blocks.internal.io.Monitors;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/**
 * Threads of which one runs at a time. The seed chooses the next at each I/O step and each wait, so
 * a run with concurrent transactions can be replayed.
 */
final class Turns {
  /** So many waits in a row with no step between them are a deadlock. */
  private static final int MAX_IDLE_TURNS = 100_000;

  private final Random random;
  private final List<Actor> actors = new ArrayList<>();
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private int idleTurns;

  private final class Actor extends Thread implements Monitors.Cooperative {
    private final Runnable work;
    private volatile Object waitsOn = new Object();
    private volatile boolean hasTurn;

    Actor(Runnable work) {
      this.work = work;
      setDaemon(true);
    }

    @Override
    public void run() {
      try {
        work.run();
      } catch (World.Crash e) {
        // The process has died, and this thread with it.
      } catch (RuntimeException | AssertionError e) {
        ended.completeExceptionally(e);
      } finally {
        actors.remove(this);
        idleTurns = 0;
        if (actors.isEmpty()) {
          ended.complete(true);
        } else {
          actors.get(random.nextInt(actors.size())).wake();
        }
      }
    }

    @Override
    public void pause(Object monitor) throws InterruptedException {
      if (++idleTurns > MAX_IDLE_TURNS) {
        throw new AssertionError("deadlock");
      }
      Actor next = actors.get(random.nextInt(actors.size()));
      if (next != this) {
        waitsOn = monitor;
        hasTurn = false;
        next.wake();
        while (!hasTurn) {
          monitor.wait();
        }
      }
    }

    private void wake() {
      boolean isNew = getState() == State.NEW;
      Object monitor = waitsOn;
      synchronized (monitor) {
        hasTurn = true;
        monitor.notifyAll();
      }
      if (isNew) {
        start();
      }
    }
  }

  private Turns(Random random) {
    this.random = random;
  }

  /** Runs work as the first thread, and returns when it and all that it has spawned have ended. */
  static void run(Random random, Consumer<Turns> work) {
    Turns turns = new Turns(random);
    turns.spawn(() -> work.accept(turns));
    turns.actors.get(0).wake();
    turns.ended.join();
  }

  void spawn(Runnable work) {
    actors.add(new Actor(work));
  }

  /** May let other threads run first. */
  void step() {
    idleTurns = 0;
    if (random.nextInt(3) == 0) {
      AtomicInteger checks = new AtomicInteger();
      await(() -> checks.getAndIncrement() > 0);
    }
  }

  void await(BooleanSupplier condition) {
    Object monitor = new Object();
    synchronized (monitor) {
      Monitors.await(monitor, condition);
    }
  }
}
