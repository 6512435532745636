package io.coreraid.hadoop;

import static java.util.Objects.requireNonNull;

import io.coreraid.blocks.internal.io.Failures;
import io.coreraid.client.internal.api.FileMap;
import io.coreraid.client.internal.api.FileSystemApi;
import io.coreraid.client.internal.remote.RemoteFiles;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.objects.Edit;
import io.coreraid.store.internal.objects.FileAttributes;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.net.URI;
import java.time.Instant;
import java.util.EnumSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.hadoop.conf.Configuration;
import org.apache.hadoop.fs.BlockLocation;
import org.apache.hadoop.fs.CommonPathCapabilities;
import org.apache.hadoop.fs.CreateFlag;
import org.apache.hadoop.fs.FSDataInputStream;
import org.apache.hadoop.fs.FSDataOutputStream;
import org.apache.hadoop.fs.FileAlreadyExistsException;
import org.apache.hadoop.fs.FileChecksum;
import org.apache.hadoop.fs.FileStatus;
import org.apache.hadoop.fs.FileSystem;
import org.apache.hadoop.fs.FsStatus;
import org.apache.hadoop.fs.Options;
import org.apache.hadoop.fs.ParentNotDirectoryException;
import org.apache.hadoop.fs.Path;
import org.apache.hadoop.fs.PathIsNotEmptyDirectoryException;
import org.apache.hadoop.fs.permission.FsPermission;
import org.apache.hadoop.security.token.DelegationTokenIssuer;
import org.apache.hadoop.security.token.Token;
import org.apache.hadoop.util.Progressable;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The work of {@link CoreRaidFileSystem}. Thread-safe. */
final class BucketFileSystem extends FileSystem {
  static final String SCHEME = "coreraid";
  private static final Set<String> CAPABILITIES =
      Set.of(
          CommonPathCapabilities.FS_APPEND,
          CommonPathCapabilities.FS_TRUNCATE,
          CommonPathCapabilities.FS_CHECKSUMS,
          CommonPathCapabilities.FS_PERMISSIONS);
  private static final Logger LOG = LoggerFactory.getLogger(Session.LOGGER);

  private final NewFiles newFiles = new NewFiles();
  private final AtomicBoolean warnedOfReplication = new AtomicBoolean();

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

  @Override
  public String getCanonicalServiceName() {
    return session().tokenService();
  }

  /** The access key, for a job's tasks. */
  @Override
  public Token<?> getDelegationToken(String renewer) {
    return session().token();
  }

  /** Tasks read from the store's own HDFS. */
  @Override
  public DelegationTokenIssuer[] getAdditionalTokenIssuers() throws IOException {
    String hdfs = files().volume().hdfs();
    return hdfs == null
        ? new DelegationTokenIssuer[0]
        : new DelegationTokenIssuer[] {session().hdfs(hdfs).fs()};
  }

  @Override
  public FsStatus getStatus(@Nullable Path path) throws IOException {
    FileSystemApi.Volume volume = files().volume();
    return new FsStatus(
        volume.usedBytes() + volume.freeBytes(), volume.usedBytes(), volume.freeBytes());
  }

  @Override
  public @Nullable FileChecksum getFileChecksum(Path path, long length) throws IOException {
    requireFile(path);
    return CompositeChecksum.of(files(), nameOf(path), length, getConf());
  }

  @Override
  public void setPermission(Path path, FsPermission permission) throws IOException {
    set(path, new FileAttributes(Statuses.modeOf(permission), null, null, null, null, null));
  }

  @Override
  public void setOwner(Path path, @Nullable String owner, @Nullable String group)
      throws IOException {
    set(path, new FileAttributes(null, owner, group, null, null, null));
  }

  @Override
  public void setTimes(Path path, long modified, long accessed) throws IOException {
    set(
        path,
        new FileAttributes(
            null,
            null,
            null,
            modified < 0 ? null : Instant.ofEpochMilli(modified),
            accessed < 0 ? null : Instant.ofEpochMilli(accessed),
            null));
  }

  @Override
  public boolean setReplication(Path path, short replication) throws IOException {
    stat(path);
    if (!warnedOfReplication.getAndSet(true)) {
      LOG.warn("The replication of {} is not set: the store's code protects all its files", path);
    }
    return false;
  }

  @Override
  public boolean hasPathCapability(Path path, String capability) throws IOException {
    return CAPABILITIES.contains(capability.toLowerCase(Locale.ROOT))
        || super.hasPathCapability(path, capability);
  }

  @Override
  public FileStatus getFileStatus(Path path) throws IOException {
    return status(path, stat(path));
  }

  private FileStatus status(Path path, FileSystemApi.PathInfo stat) throws IOException {
    return statuses(path, stat)
        .of(new FileSystemApi.Child(stat.object().name(), stat.object().size(), stat.attributes()));
  }

  @Override
  public FileStatus[] listStatus(Path path) throws IOException {
    newFiles.createUnder(nameOf(path));
    FileSystemApi.PathInfo stat = stat(path);
    return stat.object().isDirectory()
        ? statuses(path, stat).list(nameOf(path))
        : new FileStatus[] {status(path, stat)};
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
    newFiles.createAtOrAbove(nameOf(path));
    try {
      return new FSDataInputStream(
          new FileInput(
              new FileVersion(session(), addressOf(path)), addressOf(path).view(), statistics));
    } catch (StoreException.NotFound e) {
      // This says what the path is instead, in Hadoop's terms.
      requireFile(path);
      throw e;
    }
  }

  @Override
  public FSDataOutputStream create(
      Path path,
      @Nullable FsPermission permission,
      boolean overwrite,
      int bufferSize,
      short replication,
      long blockSize,
      @Nullable Progressable progress)
      throws IOException {
    String name = nameOf(path);
    newFiles.createAround(name);
    FileTreeChange.Result trial = files().tryCreate(name, overwrite);
    require(trial.answer(), path);
    FileOutput out =
        FileOutput.creating(
            session(),
            new FileSystemApi.Create(
                files().bucket(),
                declared(path),
                overwrite,
                Statuses.modeOf(masked(permission, FsPermission.getFileDefault())),
                session().user(),
                blockSize > 0 ? blockSize : null,
                trial.surroundings()),
            () -> newFiles.forget(name));
    newFiles.add(name, out);
    if (getConf().getBoolean("fs.coreraid.create.at.once", false)) {
      Failures.closingOnFailure(
          out::abandon,
          () -> {
            out.hsync();
            return true;
          });
    }
    return new FSDataOutputStream(out, statistics);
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
        FileOutput.appending(session(), declared(path), requireNonNull(file.etag())),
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

  void update(Path path, long position, byte[] bytes, int offset, int length) throws IOException {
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
    return rename(from, to, false) == FileTree.Answer.DONE;
  }

  /** One file replaces another in one step. */
  @Override
  @SuppressWarnings("deprecation") // FileContext renames through this.
  protected void rename(Path from, Path to, Options.Rename... options) throws IOException {
    if (List.of(options).contains(Options.Rename.OVERWRITE)
        && !nameOf(from).equals(nameOf(to))
        && isFile(from)
        && isFile(to)) {
      require(rename(from, to, true), from);
    } else {
      super.rename(from, to, options);
    }
  }

  private FileTree.Answer rename(Path from, Path to, boolean overwrite) throws IOException {
    newFiles.createUnder(nameOf(from));
    newFiles.createAround(nameOf(to));
    return files().rename(nameOf(from), nameOf(to), overwrite);
  }

  @Override
  public boolean delete(Path path, boolean recursive) throws IOException {
    newFiles.createUnder(nameOf(path));
    FileTree.Answer answer = files().delete(nameOf(path), recursive);
    return answer != FileTree.Answer.NOT_FOUND && require(answer, path);
  }

  @Override
  public boolean mkdirs(Path path, @Nullable FsPermission permission) throws IOException {
    newFiles.createAtOrAbove(nameOf(path));
    FileAttributes attributes =
        new FileAttributes(
            Statuses.modeOf(masked(permission, FsPermission.getDirDefault())),
            session().user(),
            null,
            null,
            null,
            null);
    return require(files().change(FileTreeChange.Action.MKDIRS, nameOf(path), attributes), path);
  }

  private FsPermission masked(@Nullable FsPermission given, FsPermission usual) {
    return Objects.requireNonNullElse(given, usual).applyUMask(FsPermission.getUMask(getConf()));
  }

  @Override
  public void close() throws IOException {
    try (Session closing = session) {
      newFiles.createUnder("");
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
    newFiles.createAtOrAbove(nameOf(path));
    Optional<FileSystemApi.PathInfo> found = files().stat(nameOf(path));
    if (found.isEmpty() && newFiles.createUnder(nameOf(path))) {
      found = files().stat(nameOf(path));
    }
    return found.orElseThrow(
        () -> new FileNotFoundException("No such file or directory: " + makeQualified(path)));
  }

  private FileSystemApi.PathInfo requireFile(Path path) throws IOException {
    FileSystemApi.PathInfo stat = stat(path);
    if (stat.object().isDirectory()) {
      throw new FileNotFoundException(makeQualified(path) + " is a directory");
    }
    return stat;
  }

  private Statuses statuses(Path path, FileSystemApi.PathInfo stat) throws IOException {
    return new Statuses(session(), getConf(), addressOf(path).lead(), stat.blockSize());
  }

  private void set(Path path, FileAttributes attributes) throws IOException {
    newFiles.createUnder(nameOf(path));
    require(files().change(FileTreeChange.Action.SET, nameOf(path), attributes), path);
  }

  static boolean require(FileTree.Answer answer, Object path) throws IOException {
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
