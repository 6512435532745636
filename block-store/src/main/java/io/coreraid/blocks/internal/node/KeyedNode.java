package io.coreraid.blocks.internal.node;

import io.coreraid.blocks.internal.crypto.DataKey;
import io.coreraid.blocks.internal.io.LockFile;
import io.coreraid.blocks.internal.io.Pipeline;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * A node of an encrypted store. It only carries the key: those who write and read its files use it.
 */
public record KeyedNode(Node node, DataKey dataKey) implements Node {
  public static Node of(Node node, @Nullable DataKey key) {
    return key == null ? node : new KeyedNode(node, key);
  }

  @Override
  public String location() {
    return node.location();
  }

  @Override
  public void prepare() throws IOException {
    node.prepare();
  }

  @Override
  public Output create(String name) throws IOException {
    return node.create(name);
  }

  @Override
  public Output create(String name, int bytes) throws IOException {
    return node.create(name, bytes);
  }

  @Override
  public Input open(String name) throws IOException {
    return node.open(name);
  }

  @Override
  public Input open(String name, long offset, long length) throws IOException {
    return node.open(name, offset, length);
  }

  @Override
  public boolean isLocal() {
    return node.isLocal();
  }

  @Override
  public Appender append(String name) throws IOException {
    return node.append(name);
  }

  @Override
  public boolean concat(String target, String source) throws IOException {
    return node.concat(target, source);
  }

  @Override
  public long size(String name) throws IOException {
    return node.size(name);
  }

  @Override
  public List<String> list(String directory) throws IOException {
    return node.list(directory);
  }

  @Override
  public void rename(String from, String to) throws IOException {
    node.rename(from, to);
  }

  @Override
  public void delete(String name) throws IOException {
    node.delete(name);
  }

  @Override
  public void syncDirectory(String directory) throws IOException {
    node.syncDirectory(directory);
  }

  @Override
  public String identity() {
    return node.identity();
  }

  @Override
  public Map<String, Holders> holders(List<String> names) throws IOException {
    return node.holders(names);
  }

  @Override
  public String rack() {
    return node.rack();
  }

  @Override
  public long freeBytes() throws IOException {
    return node.freeBytes();
  }

  @Override
  public long capacityBytes() throws IOException {
    return node.capacityBytes();
  }

  @Override
  public String device() throws IOException {
    return node.device();
  }

  @Override
  public Optional<LockFile.Held> tryLock() throws IOException {
    return node.tryLock();
  }

  @Override
  public boolean isHung() {
    return node.isHung();
  }

  @Override
  public <T> T readInBulk(Pipeline.Task<T> work) throws IOException {
    return node.readInBulk(work);
  }

  @Override
  public <T> T writeInBulk(Pipeline.Task<T> work) throws IOException {
    return node.writeInBulk(work);
  }

  @Override
  public <T> Pipeline.Task<T> startRestartable(Pipeline.Task<T> work) {
    return node.startRestartable(work);
  }
}
