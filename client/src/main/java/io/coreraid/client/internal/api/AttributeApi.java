package io.coreraid.client.internal.api;

import static java.util.Objects.requireNonNullElse;

import io.coreraid.error.StoreException;
import io.coreraid.store.internal.attributes.AttributeChange;
import io.coreraid.store.internal.attributes.AttributeEditor;
import io.coreraid.store.internal.attributes.AttributeQueries;
import io.coreraid.store.internal.engine.OperationContext;
import io.coreraid.store.internal.engine.Snapshot;
import io.coreraid.store.internal.schema.Doc;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** The requests that read, search and change user attributes and collections. */
public final class AttributeApi {
  private AttributeApi() {}

  /** The number of members of each collection. */
  public record Counts(Map<String, Long> collections) {}

  @Route(at = "GET attributes", summary = "An object's attributes and collections")
  public record Describe(String bucket, String name)
      implements Operation.Query<AttributeQueries.Described> {
    @Override
    public AttributeQueries.Described in(Snapshot snapshot) throws IOException {
      return new AttributeQueries(snapshot.catalog(), bucket).describe(name);
    }
  }

  @Route(at = "GET find", summary = "A page of the objects that match")
  public record Find(
      String bucket,
      @Nullable String where,
      @Nullable String collection,
      @Nullable String prefix,
      @Doc("Keys with commas between, or *") @Nullable String show,
      @Doc("The last page's next") @Nullable String after,
      @Doc("At most 1000") @Nullable Integer limit)
      implements Operation.Query<AttributeQueries.Found> {
    @Override
    public AttributeQueries.Found in(Snapshot snapshot) throws IOException {
      return new AttributeQueries(snapshot.catalog(), bucket)
          .find(where, collection, prefix, show, after, limit);
    }
  }

  @Route(at = "GET collections", summary = "The number of members of each collection")
  public record Count(String bucket) implements Operation.Query<Counts> {
    @Override
    public Counts in(Snapshot snapshot) throws IOException {
      return new Counts(new AttributeQueries(snapshot.catalog(), bucket).collections());
    }
  }

  @Route(
      at = "POST attributes/change",
      summary = "Change the named objects, or those of a collection or a query, in one commit")
  public record Change(
      String bucket,
      @Nullable List<String> names,
      @Nullable String collection,
      @Nullable String where,
      @Doc("KEY=VALUE or KEY:TYPE=VALUE") @Nullable List<String> set,
      @Nullable List<String> unset,
      @Doc("A collection") @Nullable String join,
      @Doc("A collection") @Nullable String leave)
      implements Operation<AttributeEditor.Result> {
    @Override
    public AttributeEditor.Result run(OperationContext context) throws IOException {
      if ((names == null) == (collection == null && where == null)) {
        throw new StoreException.Invalid("give either names, or a collection or a query");
      }
      AttributeEditor editor =
          new AttributeEditor(
              context,
              bucket,
              AttributeChange.parse(
                  requireNonNullElse(set, List.of()),
                  requireNonNullElse(unset, List.of()),
                  Stream.ofNullable(join).toList(),
                  Stream.ofNullable(leave).toList()));
      return names != null ? editor.applyTo(names) : editor.applyToMatches(collection, where);
    }
  }
}
