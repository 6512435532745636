package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.client.internal.api.FileMap;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.client.internal.api.ObjectApi;
import io.coreraid.client.internal.remote.RemoteFiles;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.time.Instant;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CommonPathCapabilities;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.PathIsNotEmptyDirectoryException;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.util.Progressable;
import org.jspecify.annotations.Nullable;

/**
 * {@code coreraid://BUCKET/path}. Names and writes go through the RaidNode at {@code
 * fs.coreraid.endpoint}; on HDFS, reads go straight to the DataNodes. Owners, permissions and times
 * cannot be set. Thread-safe.
 */
public final class CoreRaidFileSystem extends FileSystem {
  private static final String SCHEME = "coreraid";
  private static final Set<String> CAPABILITIES =
      Set.of(CommonPathCapabilities.FS_APPEND, CommonPathCapabilities.FS_TRUNCATE);

  private @Nullable Session session;
  private volatile Path workingDirectory = new Path("/");

  @Override
  public String getScheme() {
    return SCHEME;
  }

  @Override
  public void initialize(URI name, Configuration conf) throws IOException {
    super.initialize(name, conf);
    setConf(conf);
    session = new Session(name, conf);
    workingDirectory = new Path(getUri().resolve("/"));
  }

  @Override
  public URI getUri() {
    return URI.create(SCHEME + "://" + files().bucket());
  }

  @Override
  public Path getWorkingDirectory() {
    return workingDirectory;
  }

  @Override
  public void setWorkingDirectory(Path directory) {
    workingDirectory = makeQualified(directory);
  }

  /** Returns null: clients authenticate with an access key, so there are no delegation tokens. */
  @Override
  public @Nullable String getCanonicalServiceName() {
    return null;
  }

  @Override
  public boolean hasPathCapability(Path path, String capability) throws IOException {
    return CAPABILITIES.contains(capability.toLowerCase(Locale.ROOT))
        || super.hasPathCapability(path, capability);
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    FileSystemApi.PathInfo stat = stat(path);
    return describe(stat.object().withPrefix(addressOf(path).lead()), stat.blockSize());
  }

  @Override
  public FileStatus[] listStatus(Path path) throws IOException {
    FileSystemApi.PathInfo stat = stat(path);
    String lead = addressOf(path).lead();
    if (!stat.object().isDirectory()) {
      return new FileStatus[] {describe(stat.object().withPrefix(lead), stat.blockSize())};
    }
    SortedMap<Path, FileStatus> children = new TreeMap<>();
    for (String after = ""; after != null; ) {
      ObjectApi.Directory page = files().list(nameOf(path), after);
      // S3 keys such as a//b or a/../b are not valid paths, and are left out. A name that is both a
      // file and a directory is listed as a file.
      Stream.concat(
              page.objects().stream(),
              page.prefixes().stream()
                  .map(prefix -> new ObjectSummary(prefix, 0, Instant.EPOCH, ObjectEntry.NO_MODE)))
          .filter(
              child ->
                  !child.name().equals(stat.object().name())
                      && Stream.of(child.name().replaceFirst("/$", "").split("/", -1))
                          .noneMatch(List.of("", ".", "..")::contains))
          .map(child -> describe(child.withPrefix(lead), stat.blockSize()))
          .forEach(status -> children.putIfAbsent(status.getPath(), status));
      after = page.next();
    }
    return children.values().toArray(FileStatus[]::new);
  }

  @Override
  public BlockLocation @Nullable [] getFileBlockLocations(
      @Nullable FileStatus file, long start, long length) throws IOException {
    BlockLocation[] unknown = super.getFileBlockLocations(file, start, length);
    if (file == null || unknown.length == 0) {
      return unknown;
    }
    FileMap map = files().map(nameOf(file.getPath()));
    return map.direct() == null ? unknown : Locations.of(map, start, length);
  }

  @Override
  public FSDataInputStream open(Path path, int bufferSize) throws IOException {
    requireFile(path);
    return new FSDataInputStream(
        new FileInput(
            new FileVersion(session(), addressOf(path)), addressOf(path).view(), statistics));
  }

  @Override
  public FSDataOutputStream create(
      Path path,
      FsPermission permission,
      boolean overwrite,
      int bufferSize,
      short replication,
      long blockSize,
      @Nullable Progressable progress)
      throws IOException {
    FileTreeChange.Result made =
        files().change(FileTreeChange.Action.CREATE, nameOf(path), null, overwrite);
    require(made.answer(), path);
    return new FSDataOutputStream(
        new FileOutput(session(), declared(path), requireNonNull(made.etag()), Edit.Kind.CONTINUE),
        statistics);
  }

  @Override
  public FSDataOutputStream createNonRecursive(
      Path path,
      FsPermission permission,
      EnumSet<CreateFlag> flags,
      int bufferSize,
      short replication,
      long blockSize,
      @Nullable Progressable progress)
      throws IOException {
    Path parent = makeQualified(path).getParent();
    if (parent != null) {
      stat(parent);
    }
    return create(
        path,
        permission,
        flags.contains(CreateFlag.OVERWRITE),
        bufferSize,
        replication,
        blockSize,
        progress);
  }

  @Override
  public FSDataOutputStream append(Path path, int bufferSize, @Nullable Progressable progress)
      throws IOException {
    FileSystemApi.PathInfo file = requireFile(path);
    return new FSDataOutputStream(
        new FileOutput(session(), declared(path), requireNonNull(file.etag()), Edit.Kind.APPEND),
        statistics,
        file.object().size());
  }

  /** Always returns true, because the truncation is complete when this returns. */
  @Override
  public boolean truncate(Path path, long length) throws IOException {
    FileSystemApi.PathInfo file = requireFile(path);
    if (length < 0 || length > file.object().size()) {
      throw new IllegalArgumentException(
          "cannot truncate " + path + " to " + length + " bytes; it has " + file.object().size());
    }
    files().edit(nameOf(path), Edit.Kind.TRUNCATE, length, Content.zeros(0), file.etag());
    return true;
  }

  /**
   * Overwrites a range of a file in one atomic step, at a cost that follows the range and not the
   * file. The range may run past the end, but not start past it.
   */
  public void update(Path path, long position, byte[] bytes, int offset, int length)
      throws IOException {
    requireFile(path);
    files()
        .edit(
            declared(path),
            Edit.Kind.WRITE,
            position,
            Content.of(bytes).slice(offset, length),
            null);
  }

  @Override
  public boolean rename(Path from, Path to) throws IOException {
    return files().change(FileTreeChange.Action.RENAME, nameOf(from), nameOf(to), false).answer()
        == FileTree.Answer.DONE;
  }

  @Override
  public boolean delete(Path path, boolean recursive) throws IOException {
    FileTree.Answer answer =
        files().change(FileTreeChange.Action.DELETE, nameOf(path), null, recursive).answer();
    return answer != FileTree.Answer.NOT_FOUND && require(answer, path);
  }

  @Override
  public boolean mkdirs(Path path, FsPermission permission) throws IOException {
    return require(
        files().change(FileTreeChange.Action.MKDIRS, nameOf(path), null, false).answer(), path);
  }

  @Override
  public void close() throws IOException {
    try (Session closing = session) {
      super.close();
    }
  }

  private Session session() {
    return requireNonNull(session, "the file system is not initialised");
  }

  private RemoteFiles files() {
    return session().files();
  }

  private String nameOf(Path path) throws IOException {
    return addressOf(path).name();
  }

  private Address addressOf(Path path) throws IOException {
    return Address.of(makeQualified(path).toUri().getPath().replaceAll("^/|/$", ""));
  }

  /**
   * The object's name with the path's leading view and ticket elements, which the service needs.
   */
  private String declared(Path path) throws IOException {
    return addressOf(path).lead() + nameOf(path);
  }

  private FileSystemApi.PathInfo stat(Path path) throws IOException {
    return files()
        .stat(nameOf(path))
        .orElseThrow(
            () -> new FileNotFoundException("No such file or directory: " + makeQualified(path)));
  }

  private FileSystemApi.PathInfo requireFile(Path path) throws IOException {
    FileSystemApi.PathInfo stat = stat(path);
    if (stat.object().isDirectory()) {
      throw new FileNotFoundException(makeQualified(path) + " is a directory");
    }
    return stat;
  }

  private FileStatus describe(ObjectSummary object, int blockSize) {
    boolean directory = object.isDirectory();
    int mode = object.mode() != ObjectEntry.NO_MODE ? object.mode() : directory ? 0777 : 0666;
    Path path = new Path(SCHEME, files().bucket(), "/" + object.name().replaceFirst("/+$", ""));
    return new FileStatus(
        object.size(),
        directory,
        directory ? 0 : 1,
        blockSize,
        object.modified().toEpochMilli(),
        0,
        new FsPermission((short) mode),
        session().user(),
        session().user(),
        path);
  }

  private static boolean require(FileTree.Answer answer, Path path) throws IOException {
    return switch (answer) {
      case DONE -> true;
      case EXISTS -> throw new FileAlreadyExistsException(path + " exists");
      case PARENT_IS_A_FILE ->
          throw new ParentNotDirectoryException("a parent of " + path + " is a file");
      case NOT_EMPTY -> throw new PathIsNotEmptyDirectoryException(path.toString());
      case NOT_FOUND, INTO_ITSELF -> throw new FileNotFoundException(path.toString());
    };
  }
}
