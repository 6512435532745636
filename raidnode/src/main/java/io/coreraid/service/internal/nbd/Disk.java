package io.coreraid.service.internal.nbd;

import io.coreraid.client.internal.api.ImageApi;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;

/** A block device, as one connection sees it. Ranges lie within it. Thread-safe. */
interface Disk extends Closeable {
  long size();

  /** Fills a buffer from 0 to its limit. */
  void read(long offset, ByteBuffer into) throws IOException;

  /** Finds the holes in a range, or in the first part of it. */
  ImageApi.Image map(long offset, long length) throws IOException;

  /** Takes a buffer from 0 to its limit, and does not keep it. */
  void write(long offset, ByteBuffer bytes) throws IOException;

  /** Makes a range read as zeros, and frees its space. */
  void punch(long offset, long length) throws IOException;

  /** Completes once every change that has returned is durable. */
  CompletableFuture<Void> flush();
}
