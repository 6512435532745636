package io.coreraid.client.internal.api;

import io.coreraid.blocks.internal.io.Format;
import io.coreraid.hdfs.internal.provider.HdfsProvider;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.nodes.NodeSet;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.FileTreeChange;
import io.coreraid.store.internal.objects.Names;
import io.coreraid.store.internal.objects.ObjectSummary;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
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
      @Doc("The most that is worth collecting for one append") long groupBytes) {}

  @Route(at = "GET fs/stat", summary = "A file or directory of a bucket as a file system")
  public record Stat(
      String bucket, @Doc("With no first or last slash; empty for the bucket") String path)
      implements Operation.Query<PathInfo> {
    @Override
    public PathInfo in(Snapshot snapshot) throws IOException {
      Catalog catalog = snapshot.catalog();
      Settings settings = catalog.settings();
      catalog.requireBucket(bucket);
      if (new FileTree(catalog, bucket).kindOf(path) == FileTree.Kind.DIRECTORY) {
        return new PathInfo(
            new ObjectSummary(path + "/", 0, Instant.EPOCH, ObjectEntry.NO_MODE),
            null,
            settings.blockBytes(),
            settings.groupBytes());
      }
      ObjectEntry file = catalog.object(bucket, path);
      return new PathInfo(
          ObjectSummary.of(file),
          file.metadata().etag(),
          settings.blockBytes(),
          settings.groupBytes());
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
              .collect(Collectors.toMap(NodeSet.Member::id, NodeSet.Member::location));
      boolean direct = format != null && format >= Format.VERSION;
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
      @Doc("Overwrite, or delete recursively") boolean force)
      implements Operation<FileTreeChange.Result> {
    @Override
    public FileTreeChange.Result run(OperationContext context) throws IOException {
      return new FileTreeChange(bucket, action, path, to, force).run(context);
    }
  }
}
