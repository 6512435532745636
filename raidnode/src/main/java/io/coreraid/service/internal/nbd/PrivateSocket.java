package io.coreraid.service.internal.nbd;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.error.StoreException;
import java.io.Closeable;
import java.io.IOException;
import java.net.ConnectException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.security.SecureRandom;
import java.util.HexFormat;
import java.util.stream.Stream;

/** A listening Unix socket that only its owner can open. Closing it removes its file. */
record PrivateSocket(ServerSocketChannel channel, Path path) implements Closeable {
  /** Linux takes 107 bytes, the JDK one fewer. */
  private static final int MAX_PATH_BYTES = 106;

  private static final int TYPE = 0170000;
  private static final int SOCKET = 0140000;

  /** The socket is bound in a private directory and then linked, so it is never open to others. */
  static PrivateSocket listen(Path path) throws IOException {
    Path directory =
        path.resolveSibling("." + HexFormat.of().toHexDigits((short) new SecureRandom().nextInt()));
    Path hidden = directory.resolve("s");
    if (Stream.of(path, hidden)
        .anyMatch(each -> each.toString().getBytes(UTF_8).length > MAX_PATH_BYTES)) {
      throw new StoreException.Invalid(
          "a socket's path can have only about 100 bytes; choose a shorter one than " + path);
    }
    Path parent = requireNonNull(path.toAbsolutePath().getParent());
    if (!Files.isDirectory(parent)) {
      throw new NoSuchFileException(parent.toString());
    }
    removeIfStale(path);
    Files.createDirectory(
        directory,
        PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
    try {
      ServerSocketChannel channel = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
      return Failures.closingOnFailure(
          channel,
          () -> {
            channel.bind(UnixDomainSocketAddress.of(hidden));
            Files.setPosixFilePermissions(hidden, PosixFilePermissions.fromString("rw-------"));
            Files.createLink(path, hidden);
            return new PrivateSocket(channel, path);
          });
    } finally {
      Files.deleteIfExists(hidden);
      Files.delete(directory);
    }
  }

  /** Removes the socket that a killed server left, and refuses anything else at the path. */
  private static void removeIfStale(Path path) throws IOException {
    if (!Files.exists(path, NOFOLLOW_LINKS)) {
      return;
    }
    if (((int) Files.getAttribute(path, "unix:mode", NOFOLLOW_LINKS) & TYPE) != SOCKET) {
      throw new StoreException.Refused(path + " exists, and is not a socket");
    }
    try {
      SocketChannel.open(UnixDomainSocketAddress.of(path)).close();
    } catch (ConnectException e) {
      Files.delete(path);
      return;
    }
    throw new StoreException.Refused("another server is listening on " + path);
  }

  @Override
  public void close() throws IOException {
    try (channel) {
      Files.deleteIfExists(path);
    }
  }
}
