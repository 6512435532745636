package io.coreraid.store.internal.attributes;

import static java.util.Objects.requireNonNull;

import io.coreraid.store.internal.catalog.AttributeValue;
import io.coreraid.store.internal.catalog.Bound;
import io.coreraid.store.internal.catalog.UserAttributes;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A condition on an object's attributes. */
sealed interface Filter {
  /**
   * Finds the names of the objects in a range through the secondary index. Returns no set if there
   * are too many.
   */
  interface Lookup {
    Optional<Set<String>> names(Within range) throws IOException;
  }

  boolean accepts(List<UserAttributes.IndexedValue> values);

  /**
   * Returns a superset of the names of the objects that this filter accepts, or no set if the
   * secondary index cannot narrow them down enough.
   */
  Optional<Set<String>> candidates(Lookup lookup) throws IOException;

  /**
   * Accepts objects whose attribute {@code key} lies in a range. At least one bound is given, and
   * two bounds must be of the same type family.
   */
  record Within(String key, @Nullable Bound low, @Nullable Bound high) implements Filter {
    static Within equalTo(String key, AttributeValue value) {
      return new Within(key, new Bound(value, true), new Bound(value, true));
    }

    /** The one value in the range, if it has just one. */
    Optional<AttributeValue> onlyValue() {
      return low != null && low.inclusive() && low.equals(high)
          ? Optional.of(low.value())
          : Optional.empty();
    }

    AttributeValue.Type family() {
      return requireNonNull(low != null ? low : high).value().family();
    }

    @Override
    public boolean accepts(List<UserAttributes.IndexedValue> values) {
      return values.stream()
          .anyMatch(
              term ->
                  term.key().equals(key)
                      && term.value().family() == family()
                      && (low == null || low.admits(term.value(), 1))
                      && (high == null || high.admits(term.value(), -1)));
    }

    @Override
    public Optional<Set<String>> candidates(Lookup lookup) throws IOException {
      return lookup.names(this);
    }
  }

  /** The AND of its parts. With no parts it accepts everything. */
  record All(List<Filter> parts) implements Filter {
    /**
     * Merges the ranges on each attribute into their intersection, which may be narrow enough for
     * the secondary index even if each range is too wide.
     */
    static All of(List<Filter> parts) {
      List<Filter> merged = new ArrayList<>();
      Map<List<Object>, Within> ranges = new LinkedHashMap<>();
      for (Filter part :
          parts.stream()
              .flatMap(each -> each instanceof All all ? all.parts.stream() : Stream.of(each))
              .toList()) {
        if (part instanceof Within range) {
          ranges.merge(
              List.of(range.key, range.family()),
              range,
              (a, b) ->
                  new Within(
                      a.key, Bound.tighter(a.low, b.low, 1), Bound.tighter(a.high, b.high, -1)));
        } else {
          merged.add(part);
        }
      }
      merged.addAll(ranges.values());
      return new All(merged);
    }

    @Override
    public boolean accepts(List<UserAttributes.IndexedValue> values) {
      return parts.stream().allMatch(part -> part.accepts(values));
    }

    @Override
    public Optional<Set<String>> candidates(Lookup lookup) throws IOException {
      Optional<Set<String>> common = Optional.empty();
      for (Filter part : parts) {
        Optional<Set<String>> names = part.candidates(lookup);
        if (common.isEmpty()) {
          common = names;
        } else if (names.isPresent()) {
          common.get().retainAll(names.get());
        }
      }
      return common;
    }
  }

  /** The OR of its parts. */
  record Any(List<Filter> parts) implements Filter {
    @Override
    public boolean accepts(List<UserAttributes.IndexedValue> values) {
      return parts.stream().anyMatch(part -> part.accepts(values));
    }

    @Override
    public Optional<Set<String>> candidates(Lookup lookup) throws IOException {
      Set<String> union = new HashSet<>();
      for (Filter part : parts) {
        Optional<Set<String>> names = part.candidates(lookup);
        if (names.isEmpty()
            || (union.addAll(names.get()) && union.size() > Search.MAX_CANDIDATES)) {
          return Optional.empty();
        }
      }
      return Optional.of(union);
    }
  }
}
