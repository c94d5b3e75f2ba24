<?xml version="1.0" encoding="UTF-8"?>
<!-- The names of NLM 2.0 to 3.0 and of JATS 0.4 to 1.3, as common/plain.xsl needs them. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">

  <!-- Those that hold running text. -->
  <xsl:variable name="holds-text" select="concat(' ', normalize-space('
    abbrev abbrev-journal-title addr-line aff alt-title anonymous article-title attrib award-id bold
    chapter-title chem-struct citation code collab comment compound-kwd-part compound-subject-part
    conf-acronym conf-loc conf-name conf-num conf-sponsor conf-theme contract-num contract-sponsor
    copyright-statement corresp data-title def-head degrees disp-formula edition element-citation email
    entry etal ext-link fax fixed-case font funding-source funding-statement given-names gov grant-num
    grant-sponsor history inline-formula inline-media inline-supplementary-material institution issue
    issue-part issue-sponsor issue-subtitle issue-title italic journal-subtitle journal-title kwd label
    license-p meta-name meta-value mixed-citation monospace named-content on-behalf-of overline p part-title
    patent phone prefix preformat product publisher-loc publisher-name rb related-article related-object
    role roman sans-serif sc see see-also self-uri series series-text series-title sig sig-block source
    speaker std std-organization strike string-conf string-date string-name styled-content sub subject
    subtitle suffix sup supplement support-source surname target td term term-head textual-form th title
    trans-source trans-subtitle trans-title underline unstructured-kwd-group uri verse-line version volume
    volume-id volume-series x xref
  '), ' ')"/>

  <!-- Those that hold paragraphs. -->
  <xsl:variable name="holds-paragraphs" select="concat(' ', normalize-space('
    abstract ack annotation answer answer-set app app-group author-comment author-notes bio body boxed-text
    caption def disp-quote explanation fig fn gloss-group glossary list-item note notes open-access option
    question question-preamble ref-list sec speech statement supplementary-material support-description
    table-wrap-foot trans-abstract
  '), ' ')"/>

  <!-- All the others. -->
  <xsl:variable name="other-elements" select="concat(' ', normalize-space('
    access-date address aff-alternatives ali:free_to_read ali:license_ref alt-text alternatives array
    article article-categories article-id article-meta article-version article-version-alternatives
    award-desc award-group award-name back block-alternatives break chem-struct-wrap chem-struct-wrapper
    citation-alternatives city col colgroup collab-alternatives colspec compound-kwd compound-subject
    conf-date conference contrib contrib-group contrib-id contributed-resource-group copyright-holder
    copyright-year count country counts custom-meta custom-meta-group custom-meta-wrap date date-in-citation
    day def-item def-list disp-formula-group elocation-id equation-count era event event-desc extended-by
    fig-count fig-group floats-group floats-wrap fn-group fpage front front-stub funding-group glyph-data
    glyph-ref graphic hr index-term index-term-range-end inline-graphic institution-id institution-wrap isbn
    issn issn-l issue-id issue-title-group journal-id journal-meta journal-title-group kwd-group license
    list long-desc lpage media milestone-end milestone-start month name name-alternatives nested-kwd
    nlm-citation object-id overline-end overline-start page-count page-range permissions person-group
    postal-code price principal-award-recipient principal-investigator private-char processing-meta pub-date
    pub-date-not-available pub-history pub-id publisher question-wrap question-wrap-group ref ref-count
    resource-group resource-id resource-name resource-wrap response restricted-by row rp rt ruby season
    sec-meta size spanspec state sub-article subj-group support-group table table-count table-wrap
    table-wrap-group tbody tex-math tfoot tgroup thead time-stamp title-group tr trans-title-group
    underline-end underline-start verse-group volume-issue-group word-count year
  '), ' ')"/>

  <!-- Every attribute that JATS 1.3 has on some element. -->
  <xsl:variable name="attributes" select="concat(' ', normalize-space('
    abbr abbrev-type abstract-type align alt alt-title-type arrange article-type article-version-type
    assigning-authority audience authenticated award-id-type award-type axis base-tagset baseline-shift
    border calendar cellpadding cellspacing char charoff code-type code-version collab-type colspan
    content-type continued-from contrib-id-type contrib-type correct corresp count count-type country
    currency custom-type date-type deceased degree-contribution description designator disp-level
    document-id document-id-type document-type dtd-version elocation-id end_date equal-contrib event-type
    executable ext-link-type fig-type fn-type fontchar fontname format frame glyph-data headers hreflang id
    indent-level index-type initials institution-id-type iso-8601-date issue journal-id journal-id-type
    kwd-group-type language language-version license-type link-type list-content list-type
    math-representation mathml-version mime-subtype mimetype name name-style notation notes-type object-id
    object-id-type object-type orientation page person-group-type platforms pointer-to-explained
    pointer-to-question position prefix-word preformat-type product-type pub-id-type pub-type
    publication-format publication-type publisher-type question-response-type rationale ref-type
    related-article-type resolution resource-id-type resource-type response-type rid rowspan rules scope
    sec-type seq source-id source-id-type source-type span specific-use start_date style style-detail
    style-type subj-group-type summary supplement-type support-type symbol table-model tagset-family
    target-type term-status term-type toggle underline-style units use-type valign version vocab
    vocab-identifier vocab-term vocab-term-identifier vol width x-size xlink:actuate xlink:href xlink:role
    xlink:show xlink:title xlink:type xml:base xml:lang xml:space y-size
  '), ' ')"/>

</xsl:stylesheet>
