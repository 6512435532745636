package io.coreraid.raid.internal.policy;

import static java.util.Objects.requireNonNull;

import io.coreraid.codec.model.Shape;
import io.coreraid.error.StoreException;
import io.coreraid.store.internal.catalog.Limits;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Reads raid.xml, with {@code srcPath} either inside or around each {@code policy}. Anything
 * unknown makes the whole file invalid, since a mistyped property could otherwise lower a file's
 * replication further than was meant.
 */
final class PolicyXml {
  private static final String ROWS = "coreraid.rows";
  private static final List<String> PROPERTIES =
      List.of(
          "targetReplication",
          "modTimePeriod",
          "simulate",
          "srcReplication",
          "stripeLength",
          ROWS,
          "metaReplication",
          "time_before_har");
  private static final Map<String, String> UNUSED =
      Map.of(
          "metaReplication",
          "parity has one replica, and the XOR row protects it",
          "time_before_har",
          "parity is never archived");
  private static final String CODEC = "codecId";

  /** A policy as it is written. Its settings are its properties and its other elements. */
  private record Draft(
      XmlElement element, @Nullable String prefix, Map<String, XmlElement> settings) {}

  private final List<Codec> codecs;
  private final Consumer<String> notes;
  private final List<Draft> drafts = new ArrayList<>();

  private PolicyXml(List<Codec> codecs, Consumer<String> notes) {
    this.codecs = codecs;
    this.notes = notes;
  }

  /** Returns the policies that have a prefix or a file list. The others serve only as parents. */
  static List<Policy> read(Path file, List<Codec> codecs, Consumer<String> notes)
      throws IOException {
    XmlElement root = XmlElement.read(file);
    if (!root.name().equals("configuration")) {
      throw root.invalid("the top element is <" + root.name() + ">, not <configuration>");
    }
    return new PolicyXml(codecs, notes).read(root.allowing("policy", "srcPath"));
  }

  private List<Policy> read(XmlElement root) throws StoreException {
    for (XmlElement child : root.children()) {
      if (child.name().equals("policy")) {
        draft(child, null);
        continue;
      }
      String prefix =
          child.allowing("@prefix", "policy").attributes().getOrDefault("prefix", "").isEmpty()
              ? null
              : child.attribute("prefix");
      for (XmlElement policy : child.children()) {
        draft(policy, prefix);
      }
    }
    List<Policy> policies = new ArrayList<>();
    for (Draft draft : drafts) {
      Draft whole = inherit(draft, 0);
      if (whole.prefix != null || whole.settings.containsKey("fileList")) {
        policies.add(policy(whole));
      }
    }
    return policies;
  }

  private void draft(XmlElement policy, @Nullable String outerPrefix) throws StoreException {
    policy.allowing(
        "@name",
        "srcPath",
        "fileList",
        CODEC,
        "erasureCode",
        "shouldRaid",
        "description",
        "parentPolicy",
        "property");
    Map<String, XmlElement> settings = new LinkedHashMap<>();
    for (String name :
        List.of("fileList", CODEC, "erasureCode", "shouldRaid", "description", "parentPolicy")) {
      Optional<XmlElement> found = policy.one(name);
      if (found.isPresent()
          && settings.put(name.equals("erasureCode") ? CODEC : name, found.get()) != null) {
        throw found.get().invalid("give <codecId> or <erasureCode>, not both");
      }
    }
    for (XmlElement property : policy.all("property")) {
      property(property.allowing("name", "value", "description"), settings);
    }
    Optional<XmlElement> path = policy.one("srcPath");
    if (path.isPresent() && outerPrefix != null) {
      throw path.get().invalid("the policy is inside a <srcPath> already");
    }
    drafts.add(
        new Draft(
            policy,
            path.isPresent() ? path.get().allowing("@prefix").attribute("prefix") : outerPrefix,
            settings));
  }

  private void property(XmlElement property, Map<String, XmlElement> settings)
      throws StoreException {
    String given =
        property
            .one("name")
            .orElseThrow(() -> property.invalid("<property> has no <name>"))
            .value();
    String name =
        PROPERTIES.stream()
            .filter(given::equalsIgnoreCase)
            .findAny()
            .orElseThrow(
                () ->
                    property.invalid(
                        "the property '"
                            + given
                            + "' is not understood; the properties are "
                            + String.join(", ", PROPERTIES)));
    XmlElement earlier =
        settings.put(
            name,
            property.one("value").orElseThrow(() -> property.invalid(name + " has no <value>")));
    if (earlier != null) {
      throw property.invalid(name + " was set already, at " + earlier.where());
    }
    if (UNUSED.containsKey(name)) {
      notes.accept(property.where() + ": " + name + " has no effect: " + UNUSED.get(name));
    }
  }

  private Draft inherit(Draft draft, int depth) throws StoreException {
    XmlElement reference = draft.settings.get("parentPolicy");
    if (reference == null) {
      return draft;
    }
    String name = reference.value();
    List<Draft> parents =
        drafts.stream()
            .filter(other -> name.equalsIgnoreCase(other.element.attributes().get("name")))
            .toList();
    if (parents.size() != 1 || depth > drafts.size() || depth > 100) {
      throw reference.invalid(
          parents.size() == 1
              ? "the policy '" + name + "' is its own ancestor"
              : parents.size() + " policies are named '" + name + "'");
    }
    Draft parent = inherit(parents.get(0), depth + 1);
    Map<String, XmlElement> settings = new LinkedHashMap<>(parent.settings);
    boolean ownPaths = draft.prefix != null || draft.settings.containsKey("fileList");
    if (ownPaths) {
      settings.remove("fileList");
    }
    settings.putAll(draft.settings);
    return new Draft(draft.element, ownPaths ? draft.prefix : parent.prefix, settings);
  }

  private Policy policy(Draft draft) throws StoreException {
    Map<String, XmlElement> settings = draft.settings;
    XmlElement id = settings.get(CODEC);
    if (id == null) {
      throw draft.element.invalid("the policy has no <codecId> or <erasureCode>");
    }
    String codecName = id.value();
    Codec codec;
    try {
      codec = Codec.named(codecs, codecName);
    } catch (StoreException e) {
      throw id.invalid(String.valueOf(e.getMessage()));
    }
    Map<String, String> properties = new LinkedHashMap<>();
    for (String name : PROPERTIES.stream().filter(settings::containsKey).toList()) {
      properties.put(name, requireNonNull(settings.get(name)).value());
    }
    int replication = (int) number(settings, "targetReplication", 1, Goal.MAX_REPLICATION, 1);
    Goal goal =
        new Goal(
            codec.id(),
            shape(draft, codec),
            flag(settings, "simulate", false) ? Goal.KEEP : replication,
            number(settings, "modTimePeriod", 0, Long.MAX_VALUE, 0),
            (int) number(settings, "srcReplication", 1, Goal.MAX_REPLICATION, 1));
    XmlElement list = settings.get("fileList");
    XmlElement description = settings.get("description");
    return new Policy(
        draft.element.attribute("name"),
        draft.prefix,
        list == null ? null : list.value(),
        goal,
        codec.priority(),
        flag(settings, "shouldRaid", true),
        description == null ? "" : description.allowing().text().replaceAll("\\s+", " "),
        properties);
  }

  private static Shape shape(Draft draft, Codec codec) throws StoreException {
    int k = (int) number(draft.settings, "stripeLength", 1, 255L - codec.m(), codec.k());
    Shape usual =
        new Codec(codec.id(), k, codec.m(), codec.directory(), codec.priority(), false).shape();
    Shape shape =
        new Shape(usual.n(), k, (int) number(draft.settings, ROWS, 1, usual.n() - 1L, usual.t()));
    if (shape.n() * (shape.t() + 1) > Limits.MAX_GROUP_BLOCKS) {
      throw draft.element.invalid(
          shape
              + " has more than "
              + Limits.MAX_GROUP_BLOCKS
              + " blocks in a group; lower "
              + ROWS);
    }
    return shape;
  }

  private static long number(
      Map<String, XmlElement> settings, String name, long min, long max, long fallback)
      throws StoreException {
    XmlElement given = settings.get(name);
    if (given == null) {
      return fallback;
    }
    String text = given.value();
    if (!text.matches("\\d{1,18}") || Long.parseLong(text) < min || Long.parseLong(text) > max) {
      throw given.invalid(
          name
              + " must be a whole number "
              + (max == Long.MAX_VALUE ? "of milliseconds" : "from " + min + " to " + max)
              + ", not '"
              + text
              + "'");
    }
    return Long.parseLong(text);
  }

  private static boolean flag(Map<String, XmlElement> settings, String name, boolean fallback)
      throws StoreException {
    XmlElement given = settings.get(name);
    if (given != null && !given.value().matches("(?i)true|false")) {
      throw given.invalid(name + " must be true or false, not '" + given.value() + "'");
    }
    return given == null ? fallback : Boolean.parseBoolean(given.value());
  }
}
