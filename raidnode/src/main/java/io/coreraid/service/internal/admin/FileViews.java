package io.coreraid.service.internal.admin;

import io.coreraid.service.internal.auth.Call;
import io.coreraid.service.internal.protocol.Api;
import io.coreraid.service.internal.protocol.FileMap;
import io.coreraid.store.internal.catalog.Catalog;
import io.coreraid.store.internal.catalog.ObjectEntry;
import io.coreraid.store.internal.catalog.Settings;
import io.coreraid.store.internal.catalog.SourceEntries;
import io.coreraid.store.internal.catalog.SourceEntry;
import io.coreraid.store.internal.catalog.Span;
import io.coreraid.store.internal.engine.NodeSet;
import io.coreraid.store.internal.engine.View;
import io.coreraid.store.internal.maintenance.Cluster;
import io.coreraid.store.internal.objects.FileTree;
import io.coreraid.store.internal.objects.Listed;
import io.coreraid.store.internal.objects.Names;
import java.io.IOException;
import java.time.Instant;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/** What a Hadoop client asks about paths. */
final class FileViews {
  private FileViews() {}

  static FileMap.Stat stat(AdminCall request) throws IOException {
    String bucket = request.bucket();
    String path = request.call().parameter("path");
    return request
        .engine()
        .look(
            view -> {
              Catalog catalog = view.catalog();
              Settings settings = catalog.settings();
              catalog.requireBucket(bucket);
              if (new FileTree(catalog, bucket).kindOf(path) == FileTree.Kind.DIRECTORY) {
                return new FileMap.Stat(
                    new Listed(path + "/", 0, Instant.EPOCH, ObjectEntry.NO_MODE),
                    null,
                    settings.blockBytes(),
                    settings.groupBytes());
              }
              ObjectEntry file = catalog.object(bucket, path);
              return new FileMap.Stat(
                  Listed.of(file),
                  file.metadata().etag(),
                  settings.blockBytes(),
                  settings.groupBytes());
            });
  }

  static FileMap map(AdminCall request) throws IOException {
    return request
        .engine()
        .look(
            view -> {
              ObjectEntry file =
                  Names.file(
                      view.catalog(),
                      request.bucket(),
                      request.call().parameter("path"),
                      "name a file");
              Cluster cluster = Cluster.of(view.nodes()).orElse(null);
              if (cluster == null) {
                return new FileMap(
                    file.metadata().etag(), file.size(), List.of(), Map.of(), Map.of(), null);
              }
              Map<Long, String> groups =
                  encoded(view, file.spans().stream().map(Span::group).distinct().toList());
              Map<Integer, String> hosts =
                  view.nodes().members().stream()
                      .filter(member -> member.problem() == null)
                      .collect(Collectors.toMap(NodeSet.Member::id, NodeSet.Member::location));
              return new FileMap(
                  file.metadata().etag(),
                  file.size(),
                  file.spans(),
                  groups,
                  hosts,
                  new FileMap.Direct(
                      cluster.hdfs().uri(),
                      cluster.epoch(),
                      HexFormat.of().toHexDigits(view.catalog().settings().store())));
            });
  }

  static Api.RaidMap raidMap(AdminCall request) throws IOException {
    long inode = Call.number("inode", request.call().parameter("inode"));
    return request
        .engine()
        .look(
            view ->
                new Api.RaidMap(
                    encoded(
                        view,
                        new SourceEntries(view.catalog())
                            .find(inode)
                            .map(SourceEntry::groups)
                            .orElse(List.of()))));
  }

  private static Map<Long, String> encoded(View view, List<Long> ids) throws IOException {
    Map<Long, String> groups = new TreeMap<>();
    for (long id : ids) {
      groups.put(id, Base64.getEncoder().encodeToString(view.catalog().group(id).toBytes()));
    }
    return groups;
  }
}
