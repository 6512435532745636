package io.coreraid.blocks.internal.io;

import static java.util.Objects.requireNonNull;

import io.coreraid.codec.model.Shape;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.Executor;

/**
 * Runs a bounded number of tasks ahead, and hands their results over in order on the caller's
 * thread. Closing waits for every task, so none outlives its buffers or its transaction.
 */
public final class Pipeline<T> implements AutoCloseable {
  /** How many computing tasks keep the processors busy while some wait for a disk. */
  public static final int CPU_WINDOW = Math.min(8, Runtime.getRuntime().availableProcessors() + 1);

  /** How many tasks may wait on disks at once. */
  public static final int DISK_WINDOW = 64;

  /** How many groups to work on at once. Each may have all its blocks open, old and new. */
  public static int cpuWindow(Shape shape) {
    return shape.n() * (shape.t() + 1) > 512 ? 1 : CPU_WINDOW;
  }

  /** Work that may fail. */
  public interface Task<T> {
    T run() throws IOException;
  }

  /** What is done with each result. */
  public interface Receiver<T> {
    void accept(T result) throws IOException;
  }

  private final Executor executor;
  private final int window;
  private final Receiver<T> receiver;
  private final Deque<CompletableFuture<T>> running = new ArrayDeque<>();

  public Pipeline(Executor executor, int window, Receiver<T> receiver) {
    this.executor = executor;
    this.window = window;
    this.receiver = receiver;
  }

  /**
   * Starts the task, first receiving the oldest result if the window is full. If that earlier task
   * failed, its exception is thrown and the new task never runs.
   */
  public synchronized void submit(Task<T> task) throws IOException {
    while (running.size() >= window) {
      receiveOldest();
    }
    running.add(
        CompletableFuture.supplyAsync(
            () -> {
              try {
                return task.run();
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            },
            executor));
  }

  /** Receives every outstanding result. */
  public synchronized void finish() throws IOException {
    while (!running.isEmpty()) {
      receiveOldest();
    }
  }

  private void receiveOldest() throws IOException {
    T result;
    try {
      result = running.remove().join();
    } catch (CompletionException e) {
      if (e.getCause() instanceof UncheckedIOException failure) {
        throw requireNonNull(failure.getCause());
      }
      if (e.getCause() instanceof Error error) {
        throw error;
      }
      throw e.getCause() instanceof RuntimeException bug ? bug : e;
    }
    receiver.accept(result);
  }

  @Override
  public synchronized void close() {
    while (!running.isEmpty()) {
      running.remove().handle((result, failure) -> true).join();
    }
  }
}
