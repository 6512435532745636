package io.coreraid.client.internal.api;

import io.coreraid.blocks.internal.io.Format;
import io.coreraid.error.StoreException;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.Limits;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.SecondaryIndex;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.layout.UsableSpace;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.objects.DelimitedListing;
import io.coreraid.store.internal.objects.FileAttributes;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectChecksum;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.schema.Doc;
import io.coreraid.store.internal.views.Address;
import io.coreraid.update.internal.Content;
import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** A bucket as a file system, for Hadoop clients. */
public final class FileSystemApi {
  private FileSystemApi() {}

  /** A file or a directory. */
  public record PathInfo(
      ObjectSummary object,
      @Doc("For a file") @Nullable String etag,
      int blockSize,
      @Doc("The most that is worth collecting for one append") long groupBytes,
      FileAttributes attributes) {}

  /** A file, or a directory if its name ends in a slash. */
  public record Child(String name, long size, FileAttributes attributes) {}

  /**
   * A page of a directory. {@code next} is the {@code after} for the next page, or null on the
   * last.
   */
  public record Children(List<Child> children, @Nullable String next) {}

  /** A checksum of a file's bytes. */
  public record Checksum(@Doc("As a signed 32-bit number") int crc32c) {}

  /** The store behind a file system. Bytes are those of data, without parity. */
  public record Volume(
      long usedBytes,
      long freeBytes,
      @Doc("The store's URI, if it is on HDFS") @Nullable String hdfs) {}

  @Route(at = "GET fs/stat", summary = "A file or directory of a bucket as a file system")
  public record Stat(
      String bucket, @Doc("With no first or last slash; empty for the bucket") String path)
      implements Operation.Query<PathInfo> {
    @Override
    public PathInfo in(Snapshot snapshot) throws IOException {
      Catalog catalog = snapshot.catalog();
      Settings settings = catalog.settings();
      catalog.requireBucket(bucket);
      FileTree tree = new FileTree(catalog, bucket);
      if (tree.kindOf(path) == FileTree.Kind.DIRECTORY) {
        return new PathInfo(
            new ObjectSummary(path + "/", 0, Instant.EPOCH, ObjectEntry.NO_MODE),
            null,
            settings.blockBytes(),
            settings.groupBytes(),
            tree.attributesOf(path));
      }
      ObjectEntry file = catalog.object(bucket, path);
      return new PathInfo(
          ObjectSummary.of(file),
          file.metadata().etag(),
          settings.blockBytes(),
          settings.groupBytes(),
          FileAttributes.of(file));
    }
  }

  @Route(at = "GET fs/map", summary = "A file's version, and on HDFS where its bytes are")
  public record Locate(
      String bucket,
      @Doc("With no first or last slash; empty for the bucket") String path,
      @Doc(
              "The newest store format that the client reads; by default 1. A client of an older"
                  + " format is told where the blocks are, and reads through the service")
          @Nullable Integer format)
      implements Operation.Query<FileMap> {
    @Override
    public FileMap in(Snapshot snapshot) throws IOException {
      ObjectEntry file = Names.file(snapshot.catalog(), bucket, path, "name a file");
      HdfsProvider provider = HdfsProvider.of(snapshot.nodes()).orElse(null);
      if (provider == null) {
        return new FileMap(
            file.metadata().etag(), file.size(), List.of(), Map.of(), Map.of(), null);
      }
      Map<Integer, String> hosts =
          snapshot.nodes().members().stream()
              .filter(member -> member.problem() == null)
              .collect(
                  Collectors.toMap(
                      NodeSet.Member::id, member -> member.location().replaceFirst("/.*", "")));
      boolean direct =
          format != null && format >= Format.VERSION && !snapshot.catalog().settings().encrypted();
      return new FileMap(
          file.metadata().etag(),
          file.size(),
          file.spans(),
          FileMap.encode(
              snapshot.catalog(),
              file.spans().stream().map(Span::group).distinct().toList(),
              direct),
          hosts,
          direct
              ? new FileMap.Direct(
                  provider.hdfs().uri(),
                  provider.epoch(),
                  HexFormat.of().toHexDigits(snapshot.catalog().settings().store()))
              : null);
    }
  }

  @Route(at = "POST fs/change", summary = "Change a bucket as a file system")
  public record Change(
      String bucket,
      FileTreeChange.Action action,
      String path,
      @Doc("Where RENAME moves it") @Nullable String to,
      @Doc("Overwrite, or delete recursively") boolean force,
      @Doc("Permission bits, for MKDIRS, CREATE and SET, as are the fields that follow")
          @Nullable Integer mode,
      @Nullable String owner,
      @Nullable String group,
      @Nullable Instant modified,
      @Nullable Instant accessed)
      implements Operation<FileTreeChange.Result> {
    public Change(
        String bucket,
        FileTreeChange.Action action,
        String path,
        @Nullable String to,
        boolean force) {
      this(bucket, action, path, to, force, null, null, null, null, null);
    }

    @Override
    public FileTreeChange.Result run(OperationContext context) throws IOException {
      return new FileTreeChange(
              bucket,
              action,
              path,
              to,
              force,
              new FileAttributes(mode, owner, group, modified, accessed, null),
              Content.zeros(0),
              null)
          .run(context);
    }
  }

  @Route(
      at = "POST fs/create",
      summary = "Make a file with its content in one commit",
      body = Route.Media.BYTES)
  public record Create(
      String bucket,
      @Doc("With no first or last slash") String name,
      boolean overwrite,
      @Doc("Permission bits") @Nullable Integer mode,
      @Nullable String owner,
      @Nullable Long blockSize,
      @Doc("From a dry run of fs/change; refuse if they have changed")
          @Nullable String surroundings)
      implements Request<FileTreeChange.Result> {
    public FileTreeChange with(Content content) throws StoreException {
      return new FileTreeChange(
          bucket,
          FileTreeChange.Action.CREATE,
          Address.nameIn(name),
          null,
          overwrite,
          new FileAttributes(mode, owner, null, null, null, blockSize),
          content,
          surroundings);
    }
  }

  @Route(at = "GET fs/list", summary = "A page of a directory, with attributes")
  public record ListChildren(
      String bucket,
      @Doc("With no first or last slash; empty for the bucket") String path,
      @Doc("The last page's next") @Nullable String after)
      implements Operation.Query<Children> {
    @Override
    public Children in(Snapshot snapshot) throws IOException {
      String prefix = Names.prefix(path);
      DelimitedListing page =
          DelimitedListing.read(
              snapshot.catalog(),
              bucket,
              prefix,
              "/",
              Objects.toString(after, ""),
              Limits.MAX_PAGE);
      List<Child> children = new ArrayList<>();
      page.objects().stream()
          .filter(file -> !file.name().equals(prefix))
          .forEach(
              file -> children.add(new Child(file.name(), file.size(), FileAttributes.of(file))));
      FileTree tree = new FileTree(snapshot.catalog(), bucket);
      for (String directory : page.prefixes()) {
        children.add(
            new Child(
                directory, 0, tree.attributesOf(directory.substring(0, directory.length() - 1))));
      }
      return new Children(children, page.next().orElse(null));
    }
  }

  @Route(at = "GET fs/checksum", summary = "The CRC32C of a file, or of its start")
  public record ShowChecksum(String bucket, String path, @Nullable Long length)
      implements Operation.Query<Checksum> {
    @Override
    public Checksum in(Snapshot snapshot) throws IOException {
      return new Checksum(
          ObjectChecksum.of(
              snapshot,
              Names.file(snapshot.catalog(), bucket, path, "name a file"),
              length == null ? Long.MAX_VALUE : Math.max(0, length)));
    }
  }

  @Route(at = "GET fs/volume", summary = "The space that is used and free")
  public record ShowVolume() implements Operation.Query<Volume> {
    @Override
    public Volume in(Snapshot snapshot) throws IOException {
      SecondaryIndex index = snapshot.catalog().secondaryIndex();
      return new Volume(
          index.total(SecondaryIndex.Total.OBJECT_BYTES)
              + index.total(SecondaryIndex.Total.VERSION_BYTES),
          UsableSpace.free(snapshot),
          HdfsProvider.of(snapshot.nodes()).map(provider -> provider.hdfs().uri()).orElse(null));
    }
  }
}
