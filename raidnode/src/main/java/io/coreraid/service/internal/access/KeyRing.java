package io.coreraid.service.internal.access;

import io.coreraid.blocks.internal.node.DirectoryNode;
import io.coreraid.blocks.internal.node.Owners;
import io.coreraid.blocks.internal.node.PrivateFiles;
import io.coreraid.client.internal.access.AccessKey;
import io.coreraid.client.internal.access.AccessKeys;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.env.StoreDirectory;
import io.coreraid.store.internal.files.TextFile;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFileAttributes;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A store's access keys, one file each in the store's directory. Secrets are never written to the
 * nodes, whose disks may be sent away. A key's file is looked at for each use, so the key stops
 * working as soon as its file is gone.
 */
public final class KeyRing implements AccessKeys {
  private static final Pattern ID = Pattern.compile("[A-Z0-9]{3,128}");

  /** Times of files are coarse, so a file that is younger could change again and keep its time. */
  private static final Duration SETTLED = Duration.ofSeconds(3);

  /** A key, and what its file was like when it was read. */
  private record Parsed(List<?> state, AccessKey key) {}

  private final StoreDirectory store;

  /** Saves reading a file that has not changed. */
  private final Map<String, Parsed> parsed = new ConcurrentHashMap<>();

  public KeyRing(StoreDirectory store) {
    this.store = store;
  }

  public Path file(String accessKey) {
    return directory().resolve(accessKey);
  }

  /**
   * Whether no key was ever made. Stays false after the last key is removed, so that {@code serve}
   * does not create a replacement.
   */
  public boolean isNew() {
    return !Files.isDirectory(directory());
  }

  public Optional<AccessKey> find(String accessKey) throws IOException {
    if (!ID.matcher(accessKey).matches()) {
      return Optional.empty();
    }
    try {
      Path file = file(accessKey);
      PosixFileAttributes found = Files.readAttributes(file, PosixFileAttributes.class);
      List<?> state =
          Arrays.asList(
              found.fileKey(), found.lastModifiedTime(), found.size(), found.permissions());
      Parsed known = parsed.get(accessKey);
      if (known == null || !known.state.equals(state)) {
        PrivateFiles.requirePrivate(file);
        known = new Parsed(state, AccessKey.parse(TextFile.text(file), file));
        if (found.lastModifiedTime().toInstant().plus(SETTLED).isBefore(Instant.now())) {
          parsed.put(accessKey, known);
        }
      }
      return Optional.of(known.key).filter(key -> key.accessKey().equals(accessKey));
    } catch (NoSuchFileException e) {
      parsed.remove(accessKey);
      return Optional.empty();
    }
  }

  @Override
  public AccessKey create(boolean readOnly, @Nullable List<String> allow) throws IOException {
    AccessKey key = AccessKey.generate(readOnly).limitedTo(allow);
    PrivateFiles.write(file(key.accessKey()), key.toFile());
    Owners.chownToDirectoryOwner(file(key.accessKey()), store.path());
    return key;
  }

  @Override
  public KeyList list() throws IOException {
    List<KeyInfo> keys = new ArrayList<>();
    for (String name : new DirectoryNode(directory()).list("")) {
      Optional<AccessKey> key = find(name);
      if (key.isPresent()) {
        keys.add(
            new KeyInfo(
                name,
                key.get().readOnly(),
                Files.getLastModifiedTime(file(name)).toInstant(),
                key.get().allow()));
      }
    }
    keys.sort(Comparator.comparing(KeyInfo::created));
    return new KeyList(keys);
  }

  /**
   * Returns the file of a usable key, preferring an administrator's, or empty if no key is usable.
   */
  public Optional<Path> anyFile() throws IOException {
    Path found = null;
    for (String name : new DirectoryNode(directory()).list("")) {
      try {
        Optional<AccessKey> key = find(name);
        if (key.isPresent() && (found == null || key.get().administers())) {
          found = file(name);
        }
      } catch (IOException e) {
        // Skip an unusable key file. The service logs the cause when a client presents that key.
      }
    }
    return Optional.ofNullable(found);
  }

  @Override
  public void remove(String accessKey) throws IOException {
    if (!ID.matcher(accessKey).matches() || !Files.deleteIfExists(file(accessKey))) {
      throw new StoreException.NotFound("no such key; see 'coreraid key ls'");
    }
    DirectoryNode.sync(directory());
  }

  private Path directory() {
    return store.path().resolve("keys");
  }
}
